#pragma once

#include <Eigen/Core>
#include <utility>

#include "cfduplex/power.hpp"
#include "modes/scheduler.hpp"
#include "powers/power_optimizer.hpp"
#include "se/closed_form/closed_form.hpp"

namespace cfduplex {

struct AlternationTask {
  const ScheduleOptions& scheduling;
  const PowerOptions& power;
  const Eigen::VectorXd& ul_budget;
  int rounds;
};

/// Power optimization and scheduling in turn. It keeps its workspaces between calls and trusts its
/// input to be valid.
class Alternation {
 public:
  /// `schedule` comes with the first round's modes. `prepared` is the network's, before and after.
  /// Returns the status of the round that it keeps.
  PowerStatus run(const AlternationTask& task, Scheduler& scheduler, PowerOptimizer& optimizer,
                  const Poll& poll, Prepared& prepared, Network& network, Schedule& schedule);

 private:
  /// Higher is better. For max-min: the number of UEs that are served, then the lowest SE of those.
  using Merit = std::pair<std::size_t, double>;

  Merit run_round(const AlternationTask& task, PowerOptimizer& optimizer, const Poll& poll,
                  Prepared& prepared, Network& network, Schedule& schedule);

  ClosedForm closed_form_;
  Evaluation evaluation_;
  PowerStatus status_;  // of the latest round
  Schedule candidate_;
  Eigen::VectorXd best_ul_power_;
  Eigen::MatrixXd best_allocation_;
};

}  // namespace cfduplex
