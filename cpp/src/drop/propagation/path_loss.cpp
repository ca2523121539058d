#include "drop/propagation/path_loss.hpp"

namespace cfduplex {

// With __restrict the compiler may keep the constants in registers.
void PathLoss::to_gains(double factor, Eigen::Index count, double* __restrict values) const {
  const double inverse_reference = 1 / (law_.reference_m * law_.reference_m);
  const double scale = factor * law_.reference_gain;
  const auto far_gain = [&](simd::Pack ratio) {
    return scale * power_(simd::max(ratio, simd::broadcast(1)));
  };
  const auto replace = [&](auto gain) {
    const auto at = [&](simd::Pack squared_distance) {
      return gain(squared_distance * inverse_reference + law_.squared_height);
    };
    Eigen::Index first = 0;
    for (; first + simd::kLanes <= count; first += simd::kLanes) {
      simd::store(values + first, at(simd::load(values + first)));
    }
    const auto left = static_cast<int>(count - first);
    if (left > 0)
      simd::store_first(left, values + first, at(simd::load_first(left, values + first)));
  };
  if (law_.flat_below == 1) return replace(far_gain);
  replace([&](simd::Pack ratio) {
    return ratio > 1.0 ? far_gain(ratio)
                       : scale / simd::max(ratio, simd::broadcast(law_.flat_below));
  });
}

}  // namespace cfduplex
