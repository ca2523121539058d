#include "drop/propagation/given_gains.hpp"

#include <algorithm>

#include "support/checks.hpp"

namespace cfduplex {
namespace {

class GivenLinkGains final : public LinkGains {
 public:
  explicit GivenLinkGains(const GivenGains& given) : given_(given) {}

  void draw_gains(const PlacedDrop& /*placed*/, Eigen::MatrixXd& gain) override {
    gain = given_.gain;
  }
  void draw_rician_factors(const PlacedDrop& /*placed*/, Eigen::MatrixXd& factor) override {
    factor.setZero();
  }
  void draw_ap_ap(const PlacedDrop& /*placed*/, double residual, Eigen::MatrixXd& gain) override {
    scale(given_.ap_ap_gain, residual, gain);
  }
  void draw_ue_ue(const PlacedDrop& /*placed*/, double residual, const Flags& /*senders*/,
                  Eigen::MatrixXd& gain) override {
    scale(given_.ue_ue_gain, residual, gain);
  }
  /// The mean over the UEs of their best link, since there are no distances.
  double typical_gain(double /*distance_m*/) const override {
    return given_.gain.colwise().maxCoeff().mean();
  }

 private:
  static void scale(const Eigen::MatrixXd& links, double residual, Eigen::MatrixXd& gain) {
    if (links.size() == 0) {
      gain.setZero();
    } else {
      gain = residual * links;
    }
  }

  const GivenGains& given_;
};

void check_given_cross_links(const char* name, const Eigen::MatrixXd& links, int count,
                             const CrossLink& rule, double highest) {
  if (links.size() == 0) return;
  check_shape(name, links.rows(), links.cols(), count, count);
  check_linear(name, links, highest / std::max(rule.residual, 1.0));
}

}  // namespace

std::unique_ptr<LinkGains> make_link_gains(const Propagation& propagation, const Layout& layout) {
  if (propagation.given) return std::make_unique<GivenLinkGains>(*propagation.given);
  return model_of(propagation).make_gains(propagation, layout);
}

void check_given_gains(const Scenario& scenario, double highest) {
  if (!scenario.propagation.given) return;
  const GivenGains& given = *scenario.propagation.given;
  check_shape("the given gain", given.gain.rows(), given.gain.cols(), scenario.num_aps,
              scenario.num_ues);
  check_linear("the given gain", given.gain, highest);
  check_given_cross_links("the given ap_ap_gain", given.ap_ap_gain, scenario.num_aps,
                          scenario.ap_ap, highest);
  check_given_cross_links("the given ue_ue_gain", given.ue_ue_gain, scenario.num_ues,
                          scenario.ue_ue, highest);
  if (scenario.fading.angular_spread_deg || scenario.fading.rician || scenario.pilot_cells) {
    refuse("angular_spread_deg, rician and pilot_cells need positions, which given gains lack");
  }
}

}  // namespace cfduplex
