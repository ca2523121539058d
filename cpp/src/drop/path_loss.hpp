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
      : law_(law_of(propagation)), power_(-law_.exponent / 2) {}

  /// Replaces squared distances by `factor` times their gains.
  void to_gains(double factor, Eigen::Index count, double* values) const;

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
  FixedPower power_;
};

void validate(const Propagation& propagation);

}  // namespace cfduplex
