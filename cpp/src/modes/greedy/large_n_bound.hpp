#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Algorithm 1 as the paper prints it: greedy on R′ = Σ 2 log2(signal / leak), the ratio of each
/// UE's amplitude to the summed amplitudes of its mates. A UE with either sum 0 adds nothing.
class LargeNBoundGreedy {
 public:
  void run(const Terms& terms, const Poll& poll, Modes& modes);

 private:
  void fill_terms(const Terms& terms);
  void rescore(Places places, Eigen::VectorXd& gain) const;

  Eigen::MatrixXd signal_, leak_;
  Eigen::VectorXd signal_sum_, leak_sum_;
  Eigen::VectorXd uplink_gain_, downlink_gain_;
  std::vector<simd::Pack> scratch_;
};

}  // namespace cfduplex
