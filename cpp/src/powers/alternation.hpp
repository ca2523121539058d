#pragma once

#include <Eigen/Core>

#include "cfduplex/power.hpp"
#include "modes/scheduler.hpp"
#include "powers/mode_moves.hpp"
#include "powers/power_optimizer.hpp"
#include "se/closed_form/closed_form.hpp"

namespace cfduplex {

struct AlternationTask {
  const ScheduleOptions& scheduling;
  const PowerOptions& power;
  const Eigen::VectorXd& ul_budget;
  int rounds;
  /// What the search on the power objective may do to an AP. With neither, there is none.
  bool may_turn = false;
  bool may_switch_off = false;
};

/// Chooses modes and powers together. Each candidate's modes get their own powers, and are kept if
/// they then stand better. It keeps its workspaces between calls and trusts its input to be valid.
class Alternation {
 public:
  /// `schedule` comes with the first round's modes. `prepared` is the network's, before and after.
  /// Returns the status of the round that it keeps.
  PowerStatus run(const AlternationTask& task, Scheduler& scheduler, PowerOptimizer& optimizer,
                  const Poll& poll, Prepared& prepared, Network& network, Schedule& schedule);

 private:
  Standing optimize(Schedule& schedule, bool is_warm);
  bool keep_candidate_if_better(bool is_move = false);
  void schedule_again(Scheduler& scheduler);
  void move_aps();

  const AlternationTask* task_ = nullptr;
  PowerOptimizer* optimizer_ = nullptr;
  const Poll* poll_ = nullptr;
  Prepared* prepared_ = nullptr;
  Network* network_ = nullptr;
  Schedule* schedule_ = nullptr;  // The best so far, to which the next three belong
  Standing best_;
  PowerStatus best_status_;
  Eigen::VectorXd best_prices_;
  PowerStatus status_;  // of the latest round
  ClosedForm closed_form_;
  Evaluation evaluation_;
  Schedule candidate_, fair_;
  ScheduleOptions fair_options_;
  ModeMoves moves_;
  Eigen::VectorXd best_ul_power_;
  Eigen::MatrixXd best_allocation_;
};

}  // namespace cfduplex
