// The APs that the greedy scheduler has not looked at yet for one direction, best first.
//
// With an AP's signal term s, a UE's signal sum S and its interference I, the sum of log(1 + SINR)
// can never gain more than this ceiling, whichever APs are on:
//
//   uplink      Σ_k w s / uplink_level               since (S + s)² / (I + i) ≤ S² / I + s² / i
//   downlink    Σ_k w (a s + s² / floor)             a = the largest 2 S / (floor + S²) within
//   reach
//
// Where noise rules, only a few ceilings exceed the best gain of a step.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "se/closed_form/terms.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class GreedyQueue {
 public:
  /// Without `has_ceilings` they are all infinite. Allocates only when M changes.
  void reset(const Terms& terms, const Utility& utility, Mode direction, bool has_ceilings);

  /// Whether an AP that is still off in `modes` may gain that many nats.
  bool may_gain(double nats, const Modes& modes) {
    for (; next_ < order_.size() && ceiling_[order_[next_]] >= nats; ++next_) {
      if (modes[order_[next_]] == Mode::kOff) return true;
    }
    return false;
  }
  /// Takes out up to `count` APs that are still off, and returns how many there were.
  int pop(int count, const Modes& modes, int* aps);

 private:
  void add_up_ceilings(const Terms& terms, const Utility& utility, Mode direction);
  void sort_by_ceiling();

  Eigen::VectorXd ceiling_;  // by AP
  std::vector<std::int32_t> keys_;
  std::vector<int> order_;
  std::size_t next_ = 0;
};

}  // namespace cfduplex
