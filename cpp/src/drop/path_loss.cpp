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

void PathLoss::to_gains(double factor, Eigen::Index count, double* values) const {
  // Copies, which the compiler may keep in registers since `values` cannot overlap them.
  const FixedPower power = power_;
  const Law law = law_;
  const double inverse_reference = 1 / (law.reference_m * law.reference_m);
  const double scale = factor * law.reference_gain;
  const auto gain = [&](simd::Pack squared_distance) {
    const simd::Pack ratio = squared_distance * inverse_reference + law.squared_height;
    const simd::Pack far = power(simd::max(ratio, simd::broadcast(1)));
    if (law.flat_below == 1) return scale * far;
    return scale * (ratio > 1.0 ? far : 1.0 / simd::max(ratio, simd::broadcast(law.flat_below)));
  };
  for (Eigen::Index first = 0; first < count; first += simd::kLanes) {
    const auto left = static_cast<int>(count - first);
    simd::store_first(left, values + first, gain(simd::load_first(left, values + first)));
  }
}

void validate(const Propagation& propagation) {
  if (propagation.model == PropagationModel::kPowerLaw) {
    check_range("path_loss_exponent", propagation.path_loss_exponent, 0, 10);
    check_range("reference_distance_m", propagation.reference_distance_m, 1e-3, 1e6);
  }
  if (propagation.shadowing_db) check_range("shadowing_db", *propagation.shadowing_db, 0, 20);
}

}  // namespace cfduplex
