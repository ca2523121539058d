#pragma once

#include <optional>

#include "cfduplex/scenario.hpp"
#include "drop/local_scattering.hpp"

namespace cfduplex {

/// Correlation and line of sight of the AP-UE links, from where the nodes are.
class SiteFading {
 public:
  /// `period_m` is the side of the torus, or 0.
  SiteFading(const Fading& fading, int antennas, double height_m, double period_m);
  explicit SiteFading(const Scenario& scenario);

  /// Sets those fields of the network that `fading` asks for.
  void apply(const Positions& aps, const Positions& ues, const Poll& poll, Network& network);
  /// Sizes the fields that apply() sets.
  void allocate(Eigen::Index num_aps, Eigen::Index num_ues, Network& network) const;

 private:
  simd::Pack nearest(simd::Pack offset) const;

  bool is_rician_;
  int antennas_;
  double height_m_, period_m_;
  std::optional<LocalScattering> scattering_;
};

/// Checks a scenario's fading and clustering, once its sizes are known to be valid.
void check_fading_and_clustering(const Scenario& scenario);

}  // namespace cfduplex
