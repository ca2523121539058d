#pragma once

#include "cfduplex/scenario.hpp"
#include "support/fixed_power.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Gain over horizontal distance, without shadowing.
class PathLoss {
 public:
  /// Where the three-slope model's steepest slope, and its shadowing, begin.
  static constexpr double kBreakpointM = 50;

  explicit PathLoss(const Propagation& propagation)
      : law_(law_of(propagation)),
        inverse_reference_(1 / (law_.reference_m * law_.reference_m)),
        power_(-law_.exponent / 2) {}

  simd::Pack gain(simd::Pack squared_distance) const {
    const simd::Pack ratio = squared_distance * inverse_reference_ + law_.squared_height;
    const simd::Pack far = power_(simd::max(ratio, simd::broadcast(1)));
    if (law_.flat_below == 1) return law_.reference_gain * far;
    const simd::Pack near = 1.0 / simd::max(ratio, simd::broadcast(law_.flat_below));
    return law_.reference_gain * (ratio > 1.0 ? far : near);
  }

 private:
  /// Falls with `exponent` beyond the reference distance, and with exponent 2 before it.
  struct Law {
    double reference_m;
    double reference_gain;
    double exponent;
    double squared_height;  // (height difference / reference)²
    double flat_below;      // (distance / reference)² under which the gain stays constant
  };

  static Law law_of(const Propagation& propagation);

  Law law_;
  double inverse_reference_;
  FixedPower power_;
};

void validate(const Propagation& propagation);

}  // namespace cfduplex
