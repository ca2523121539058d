#include "drop/path_loss.hpp"

#include <cmath>

#include "support/checks.hpp"

namespace cfduplex {

PathLoss::Law PathLoss::law_of(const Propagation& propagation) {
  if (propagation.model == PropagationModel::kThreeSlope) {
    // Ngo et al. 2017: Hata-COST231 at 1.9 GHz, with distances in kilometres.
    const double gain_db = -140.715 - 35 * std::log10(kBreakpointM / 1000);
    return {kBreakpointM, std::pow(10, gain_db / 10), 3.5, 0, std::pow(10 / kBreakpointM, 2)};
  }
  if (propagation.model == PropagationModel::kUrbanMicro) {
    // Björnson and Sanguinetti 2020. The reference is the height difference of 10 m.
    return {10, std::pow(10, (-30.5 - 36.7) / 10), 3.67, 1, 1};
  }
  return {propagation.reference_distance_m, 1, propagation.path_loss_exponent, 0, 1};
}

void validate(const Propagation& propagation) {
  if (propagation.model == PropagationModel::kPowerLaw) {
    check_range("path_loss_exponent", propagation.path_loss_exponent, 0, 10);
    check_range("reference_distance_m", propagation.reference_distance_m, 1e-3, 1e6);
  }
  if (propagation.shadowing_db) check_range("shadowing_db", *propagation.shadowing_db, 0, 20);
}

}  // namespace cfduplex
