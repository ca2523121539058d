#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "estimates/array_estimates.hpp"

namespace cfduplex {

/// Limit, unless the fading is i.i.d., on APs × ordered pairs of UEs that share a pilot.
inline constexpr int kMaxPairTerms = 1 << 26;

/// Statistics of the LMMSE channel estimates, in units in which the noise power is 1. Rows are
/// padded with zeros to simd::padded(M).
class Estimates {
 public:
  /// Allocates only when M, K or N changes.
  void update(const Network& network, const Poll& poll = {});

  bool is_iid() const { return is_iid_; }
  bool has_line_of_sight() const { return !is_iid_ && arrays.has_line_of_sight(); }
  /// With i.i.d. fading: (β − α²) / N0, in the shape of `gain`.
  void fill_error_variances(const Network& network, Eigen::MatrixXd& errors) const;

  Eigen::MatrixXd gain;       ///< β / N0
  Eigen::MatrixXd deviation;  ///< α / √N0, where α² = g / N
  /// The UEs in rising order of pilot, and of index within a pilot.
  std::vector<int> by_pilot;
  /// Valid unless is_iid().
  ArrayEstimates arrays;

 private:
  void sort_by_pilot(const Network& network);
  void check_pairs(int num_aps) const;

  bool is_iid_ = true;
  std::vector<int> pilot_start_;  // After sorting: where each pilot's UEs end
  Eigen::VectorXd amplitude_;     // √(τp Ep) by UE
  Eigen::VectorXd received_;      // on one pilot, by AP
};

}  // namespace cfduplex
