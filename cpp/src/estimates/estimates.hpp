#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"

namespace cfduplex {

/// Statistics of the LMMSE channel estimates, in units in which the noise power is 1. Rows are
/// padded with zeros to simd::padded(M).
class Estimates {
 public:
  /// Allocates only when M or K changes.
  void update(const Network& network);

  Eigen::MatrixXd gain;       ///< β / N0
  Eigen::MatrixXd deviation;  ///< α / √N0
  /// The UEs in rising order of pilot, and of index within a pilot.
  std::vector<int> by_pilot;

 private:
  void sort_by_pilot(const Network& network);

  std::vector<int> pilot_start_;
  Eigen::VectorXd amplitude_;  // √(τp Ep) by UE
  Eigen::VectorXd received_;   // on one pilot, by AP
};

}  // namespace cfduplex
