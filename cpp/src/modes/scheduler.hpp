#pragma once

#include "cfduplex/schedule.hpp"
#include "se/se_calculator.hpp"
#include "se/utility.hpp"

namespace cfduplex {

/// Runs the scheduling methods. It keeps their workspaces between calls and trusts its input to be
/// valid.
class Scheduler {
 public:
  /// Sets all of `result` but sum_se and objective_value.
  void choose_modes(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                    Schedule& result);
  /// Sets all of `result`, with the modes evaluated as options.evaluation says.
  void schedule(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                Schedule& result);

 private:
  Utility utility_;
  Workspaces workspaces_;
  Evaluation evaluation_;
};

/// The weighted sum or geometric mean of the active UEs' SEs. `se` and `weights` are by UE.
double objective_value(const UeOrder& order, const Eigen::VectorXd& se, Objective objective,
                       const Eigen::VectorXd& weights);

/// Sets sum_se and objective_value from the SEs that the schedule's modes give.
void report(const UeOrder& order, const Evaluation& evaluation, const ScheduleOptions& options,
            Schedule& result);

}  // namespace cfduplex
