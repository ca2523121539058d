#pragma once

#include <optional>

#include "cfduplex/scenario.hpp"
#include "drop/layout.hpp"
#include "drop/local_scattering.hpp"

namespace cfduplex {

/// Correlation and line of sight of the AP-UE links, from where the nodes are.
class SiteFading {
 public:
  /// `heights_m` has each AP's height above the UEs, or one for all.
  SiteFading(const Fading& fading, int antennas, Eigen::VectorXd heights_m, const Metric& metric);
  explicit SiteFading(const Scenario& scenario);

  /// Sets those fields of the network that `fading` asks for, but only sizes rician_factor.
  void apply(const Positions& aps, const Positions& ues, const Poll& poll, Network& network);
  /// Sizes the fields that apply() sets.
  void allocate(Eigen::Index num_aps, Eigen::Index num_ues, Network& network) const;

 private:
  bool is_rician_;
  int antennas_;
  Eigen::VectorXd heights_m_;
  Metric metric_;
  std::optional<LocalScattering> scattering_;
};

/// The count of the first AP, which stands for all unless has_equal_antennas() denies it.
inline int antennas_of(const Scenario& scenario) {
  return scenario.ap_antennas.size() != 0 ? scenario.ap_antennas[0] : scenario.antennas;
}
inline bool has_equal_antennas(const Scenario& scenario) {
  return (scenario.ap_antennas.array() == antennas_of(scenario)).all();
}

/// Checks a scenario's fading and clustering, once its sizes are known to be valid.
void check_fading_and_clustering(const Scenario& scenario);

}  // namespace cfduplex
