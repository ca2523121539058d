// When single precision may solve a filter. Its levels are checked beforehand, and its condition
// in every realization. A filter that fails either is sampled in double, on the same draws.
#pragma once

#include <algorithm>
#include <limits>

#include "lanes/precision.hpp"

namespace cfduplex {

/// Mean powers at a filter's APs, relative to its white loading.
struct FilterLevels {
  /// Of the estimates of the weakest own UE that has any.
  double weakest = std::numeric_limits<double>::infinity();
  double total = 0;           ///< Of all estimates, errors and loadings.
  double directed_error = 0;  ///< Of the correlated errors, at the AP with the most.
  /// How much stronger a precoder may be sent than the UEs that it was built from.
  double boost = 1;

  void add_own(double level) {
    if (level > 0) weakest = std::min(weakest, level);
  }

  bool fit_single() const {
    // Rounding passes 1e-14 of an estimate's power through a null, and 1e-7 of an error's, which
    // is kept as a covariance. Both must stay far below the noise.
    if (!(total * boost <= 1e8 && directed_error * boost <= 1e4)) return false;
    // This bounds the filter's squared norm, against which an underflow at 1e-38 must vanish.
    return weakest / ((1 + total) * (1 + total)) >= 1e-30 * boost;
  }
};

/// The mean condition number up to which a solution keeps about four digits.
inline constexpr double kMeanCondition = 1e3;

/// Follows the condition numbers of one filter. The rounding error of a sample mean grows with
/// their mean, as long as no single realization loses all its digits.
class RoundingBudget {
 public:
  RoundingBudget(double mean_limit, int realizations)
      : mean_limit_(mean_limit), realizations_(realizations) {}

  /// Whether single precision still holds. Double precision has remedies of its own.
  bool admits(simd::Floats condition) {
    allowed_ = std::min(allowed_ + kLanesOf<float>, realizations_);
    total_ += simd::sum(condition);
    return total_ <= allowed_ * mean_limit_ && simd::largest(condition) <= kLargest;
  }
  static bool admits(Pack /*condition*/) { return true; }

 private:
  static constexpr double kLargest = 1e5;

  double mean_limit_;
  int realizations_;
  int allowed_ = 32;  // realizations; it starts with a credit, so that an early outlier may pass
  double total_ = 0;
};

}  // namespace cfduplex
