// The table of propagation models. Each model states all its facts in its own file.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "cfduplex/poll.hpp"
#include "cfduplex/scenario.hpp"

namespace cfduplex {

inline constexpr double kDefaultCarrierHz = 4e9;

/// The nodes of one drop, and the key of its random numbers.
struct PlacedDrop {
  const Positions& aps;
  const Positions& ues;
  std::uint64_t seed, drop;
  const Poll& poll;
};

/// Draws the large-scale gains of one scenario. Each output already has its size.
class LinkGains {
 public:
  virtual ~LinkGains() = default;

  virtual void draw_gains(const PlacedDrop& placed, Eigen::MatrixXd& gain) = 0;
  /// Of the links that draw_gains() drew last.
  virtual void draw_rician_factors(const PlacedDrop& placed, Eigen::MatrixXd& factor) = 0;
  /// The gains of the cross links, times `residual`. The diagonal is left to the caller.
  virtual void draw_ap_ap(const PlacedDrop& placed, double residual, Eigen::MatrixXd& gain) = 0;
  /// Only the columns of the `senders` need be right. Empty: all.
  virtual void draw_ue_ue(const PlacedDrop& placed, double residual, const Flags& senders,
                          Eigen::MatrixXd& gain) = 0;
  /// Of an AP-UE link of that horizontal length, without shadowing.
  virtual double typical_gain(double distance_m) const = 0;
};

/// No member has a default, so the compiler names a fact that a model leaves out.
struct Model {
  enum Trait : unsigned {
    kAbsolute = 1U << 0U,             ///< Its gains are real ones, so powers default to dBm.
    kWrapsAround = 1U << 1U,          ///< A drawn layout is a torus by default.
    kTakesExponent = 1U << 2U,        ///< It honours path_loss_exponent and reference_distance_m.
    kCorrelatedShadowing = 1U << 3U,  ///< It has shadowing by default, and a correlation for it.
    kTakesCarrierAndHeights = 1U << 4U,  ///< It honours carrier_hz, ap_height_m and ue_height_m.
    kDrawsStates = 1U
        << 5U,  ///< Each drop draws which links, cross links too, have a line of sight.
  };
  struct Heights {
    double ap_m, ue_m;
  };
  /// Where its source says that it holds, as (lowest, highest).
  struct Validity {
    std::pair<double, double> carrier_hz, height_m, distance_m;
    bool is_direct_distance;  ///< Otherwise it is horizontal.
  };

  PropagationModel id;
  const char* name;
  unsigned traits;
  double noise_figure_db;
  Heights heights;
  std::optional<Validity> validity;
  std::unique_ptr<LinkGains> (*make_gains)(const Propagation& propagation, const Layout& layout);

  bool has(Trait trait) const { return (traits & trait) != 0; }
};

Model power_law_model();
Model three_slope_model();
Model urban_micro_model();
Model street_canyon_model();
Model indoor_office_model();

const std::vector<Model>& models();
/// Throws for a value that is not in the table.
const Model& model_of(const Propagation& propagation);

/// As given, or else the model's. The APs have one for all, or one each.
Eigen::VectorXd ap_heights_m(const Propagation& propagation);
double ue_height_m(const Propagation& propagation);

void validate(const Propagation& propagation, int num_aps);

}  // namespace cfduplex
