#pragma once

#include <Eigen/Core>

#include "support/fixed_power.hpp"

namespace cfduplex {

/// Gain over horizontal distance, without shadowing.
class PathLoss {
 public:
  /// Falls with `exponent` beyond the reference distance, and with exponent 2 before it.
  struct Law {
    double reference_m;
    double reference_gain;
    double exponent;
    double squared_height;  // (height difference / reference)²
    double flat_below;      // (distance / reference)² under which the gain stays constant
  };

  explicit PathLoss(const Law& law) : law_(law), power_(-law.exponent / 2) {}

  /// Replaces squared distances by `factor` times their gains.
  void to_gains(double factor, Eigen::Index count, double* values) const;

 private:
  Law law_;
  FixedPower power_;
};

}  // namespace cfduplex
