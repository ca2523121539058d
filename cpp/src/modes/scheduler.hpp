#pragma once

#include "cfduplex/schedule.hpp"
#include "modes/branch_and_bound.hpp"
#include "modes/exhaustive.hpp"
#include "modes/greedy.hpp"
#include "modes/large_n_bound.hpp"
#include "modes/local_search.hpp"
#include "modes/mmse_greedy.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {

/// Every scheduling method. It keeps its workspaces between calls and trusts its input to be valid.
class Scheduler {
 public:
  /// Sets all of `result` but sum_se and objective_value.
  void choose_modes(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                    Schedule& result);
  /// After choose_modes: sets sum_se and objective_value from `evaluation`.
  void report(const MrTerms& terms, const Evaluation& evaluation, Schedule& result);
  /// Both, with the modes evaluated as options.evaluation says.
  void schedule(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                Schedule& result);

 private:
  Utility utility_;
  Greedy greedy_;
  MmseGreedy mmse_greedy_;
  LargeNBoundGreedy large_n_bound_;
  LocalSearch local_;
  ExhaustiveSearch exhaustive_;
  BranchAndBound branch_and_bound_;
  SeCalculator se_;
  Evaluation evaluation_;
  Eigen::VectorXd sinr_by_slot_;
};

}  // namespace cfduplex
