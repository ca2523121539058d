// A local filter depends on the modes only through what its AP hears of the others, and in the
// downlink not at all. So an AP is sampled again only when that level has moved twofold.
#include <cmath>

#include "se/filters/local/local_moments.hpp"
#include "se/frozen/link_sources.hpp"

namespace cfduplex {
namespace {

class SampledLinks : public LinkSource {
 public:
  void reset(const LinkJob& job) {
    const EvaluationOptions& options = job.options;
    const int num_aps = job.prepared.network->num_aps();
    poll_ = &job.poll;
    is_partial_ = options.processing == Processing::kLocalPartialMmse;
    sampling_ = {options.realizations, false};
    form = {false, options.lsfd, true, true};
    all_on_.assign(num_aps, Mode::kFullDuplex);
    const Draws draws = scheduling_draws(options, strata_, true);
    uplink_.update(job.prepared, all_on_, true, draws);
    downlink_.update(job.prepared, all_on_, false, draws);
    sampled_at_.setZero(num_aps);
    has_downlink_ = false;
  }

  void adapt(bool is_uplink, const Slot& slot, const Eigen::VectorXd& white,
             std::vector<std::uint8_t>& is_new) override {
    is_uplink_ = is_uplink;
    is_new.assign(slot.modes.size(), is_uplink || has_downlink_ ? 0 : 1);
    has_downlink_ |= !is_uplink;
    for (std::size_t ap = 0; is_uplink && ap < is_new.size(); ++ap) {
      double& level = sampled_at_[static_cast<Eigen::Index>(ap)];
      const double now = white[static_cast<Eigen::Index>(ap)];
      if (now < 2 * level && level < 2 * now) continue;
      level = now;
      is_new[ap] = 1;
    }
  }

  void load(int ap, ApMoments& moments) override {
    filters::Direction& direction = is_uplink_ ? uplink_ : downlink_;
    const filters::Indices served = direction.served_by(ap);
    moments.served.assign(served.begin(), served.end());
    moments.resize(direction.num_ues(), direction.max_pilot_group(), false);
    if (served.size() == 0) return;
    moments.white = is_uplink_ ? sampled_at_[ap] : 1;
    sampled_.sample(direction, ap, moments.white, is_partial_, sampling_, *poll_);
    sampled_.select(0);
    // The samples include the UEs' powers.
    inverse_weights_.resize(direction.num_ues());
    for (const int index : direction.everyone()) {
      inverse_weights_[index] = direction.weight(index) > 1e-300 ? 1 / direction.weight(index) : 0;
    }
    for (int own = 0; own < served.size(); ++own) copy_filter(direction, own, served[own], moments);
  }

 private:
  void copy_filter(const filters::Direction& direction, int own, int index, ApMoments& moments) {
    const double inverse = inverse_or_zero(sampled_.norm(own))[0];
    moments.norms[own] = inverse > 0 ? std::sqrt(sampled_.norm(own)[0]) : 0;
    const Places group = direction.pilot_group(index);
    for (int member = 0; member < group.size(); ++member) {
      const Complex amplitude = sampled_.amplitude(own, member);
      const double scale = std::sqrt(inverse) * std::sqrt(inverse_weights_[group.begin + member]);
      moments.amplitudes_of(own)[member] = {scale * amplitude.real[0], scale * amplitude.imag[0]};
    }
    const int size = direction.form_size();
    outer_.resize(size);
    for (int entry = 0; entry < size; ++entry) outer_[entry] = sampled_.outer(own)[entry][0];
    double* spreads = moments.spreads_of(own);
    for (const int other : direction.everyone()) {
      const double error = outer_.dot(Eigen::VectorXd::Map(sampled_.error(other), size));
      spreads[other] =
          (sampled_.variances(own)[other][0] + error) * inverse * inverse_weights_[other];
    }
  }

  const Poll* poll_ = nullptr;
  bool is_partial_ = false;
  bool is_uplink_ = true;
  bool has_downlink_ = false;
  Strata strata_;
  Sampling sampling_{2, false};
  Modes all_on_;
  filters::Direction uplink_, downlink_;
  filters::LocalMoments sampled_;
  Eigen::VectorXd sampled_at_;  // The uplink's W, by AP
  Eigen::VectorXd inverse_weights_, outer_;
};

}  // namespace

LinkSource& sampled_links(const LinkJob& job) {
  auto& links = job.workspaces.get<SampledLinks>();
  links.reset(job);
  return links;
}

}  // namespace cfduplex
