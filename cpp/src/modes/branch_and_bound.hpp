#pragma once

#include <cstdint>

#include "cfduplex/schedule.hpp"
#include "modes/node_bound.hpp"

namespace cfduplex {

/// Depth-first branch and bound over uplink-downlink schedules.
class BranchAndBound {
 public:
  /// Improves result.modes, whose score is `score`, and sets upper_bound, is_optimal and nodes.
  void run(const MrTerms& terms, const Utility& utility, const ScheduleOptions& options,
           double score, const Poll& poll, Schedule& result);

 private:
  double search(int num_free, double parent_bound);
  void accept(double score);

  const Utility* utility_ = nullptr;
  const Poll* poll_ = nullptr;
  Schedule* result_ = nullptr;
  NodeBound node_;
  double relative_gap_ = 0;
  std::int64_t node_limit_ = 0;
  double best_score_ = 0;
  double good_enough_ = 0;  // the search is over once no bound is above this
  double cutoff_ = 0;       // a pass opens no node whose bound is at most this
};

}  // namespace cfduplex
