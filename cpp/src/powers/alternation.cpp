#include "powers/alternation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "powers/consumption.hpp"

namespace cfduplex {

PowerStatus Alternation::run(const AlternationTask& task, Scheduler& scheduler,
                             PowerOptimizer& optimizer, const Poll& poll, Prepared& prepared,
                             Network& network, Schedule& schedule) {
  task_ = &task;
  optimizer_ = &optimizer;
  poll_ = &poll;
  prepared_ = &prepared;
  network_ = &network;
  schedule_ = &schedule;
  // Fair modes at the starting powers are the likeliest to meet floors.
  const bool tries_fair_modes = task.may_turn && !task.power.min_se.isZero(0);
  if (tries_fair_modes) {
    fair_options_ = task.scheduling;
    fair_options_.objective = Objective::kProportional;
    fair_options_.weights.resize(0);
    scheduler.choose_modes(prepared, fair_options_, poll, fair_);
  }
  best_ = optimize(schedule, false);
  best_status_ = status_;
  best_prices_ = optimizer.prices();
  if (tries_fair_modes && fair_.modes != schedule.modes) {
    candidate_ = fair_;
    keep_candidate_if_better();
  }
  schedule_again(scheduler);
  if (task.may_turn || task.may_switch_off) move_aps();
  return best_status_;
}

/// Sets the network's powers for the schedule's modes, and its values for those powers.
Standing Alternation::optimize(Schedule& schedule, bool is_warm) {
  const PowerOptions& power = task_->power;
  status_ = optimizer_->optimize(*prepared_, schedule.modes, power, task_->ul_budget, *poll_,
                                 *network_, is_warm);
  prepared_->update_slot();
  if (is_plain_closed_form(power.evaluation)) {
    // The same bits as evaluate() gives, where that costs next to nothing.
    closed_form_.evaluate(prepared_->terms(power.evaluation, *poll_), schedule.modes, evaluation_);
  } else {
    evaluation_.sinr = optimizer_->sinr();
    fill_se_from_sinr(network_->prelog(), evaluation_);
  }
  const Eigen::VectorXd& se = evaluation_.se;
  schedule.sum_se = evaluation_.sum_se;
  // The scheduler's bound and proof held for the old powers only.
  schedule.upper_bound = std::numeric_limits<double>::infinity();
  schedule.is_optimal = false;
  const UeOrder& order = prepared_->order;
  Standing standing = optimizer_->standing();
  if (power.objective == Objective::kMaxMin) {
    const std::vector<int>& served = optimizer_->served();
    double lowest = HUGE_VAL;
    for (const int ue : served) lowest = std::min(lowest, se[ue]);
    standing = {order.num_places() - static_cast<int>(served.size()), 1, lowest};
    schedule.objective_value = standing.num_missing > 0 || served.empty() ? 0 : lowest;
  } else if (power.objective == Objective::kLeastPower) {
    schedule.objective_value = optimizer_->radiated();
    standing.value = -schedule.objective_value;
  } else if (power.objective == Objective::kEnergy) {
    const double uplink_se = network_->is_uplink.select(se, 0).sum();
    const double sum_se = power.uplink_time.value_or(1) * uplink_se +
                          (1 - power.uplink_time.value_or(0)) * (schedule.sum_se - uplink_se);
    const Consumption consumption(power.energy, *network_, power.uplink_time.has_value());
    standing.value = schedule.objective_value =
        consumption.total(schedule.modes, optimizer_->radiated(), sum_se).efficiency;
  } else {
    standing.value = schedule.objective_value =
        objective_value(order, se, power.objective, power.weights);
  }
  return standing;
}

/// A move of APs must gain more than the searches' gaps, and must not end where they fail.
bool Alternation::keep_candidate_if_better(bool is_move) {
  constexpr double kWorthwhile = 1e-3;
  best_ul_power_ = network_->ul_power;
  best_allocation_ = network_->dl_allocation;
  const Standing standing = optimize(candidate_, true);
  best_status_.iterations += status_.iterations;
  const bool has_failed = !status_.converged && best_status_.converged && best_status_.meets_min_se;
  const double margin = is_move ? kWorthwhile * std::abs(best_.value) : 0;
  if (!standing.beats(best_, margin) || (is_move && has_failed)) {
    network_->ul_power = best_ul_power_;
    network_->dl_allocation = best_allocation_;
    prepared_->update_slot();
    return false;
  }
  // Shares that count as equal must not add up to a loss.
  const double share_before = standing.num_missing == best_.num_missing ? best_.share : 0;
  best_ = standing;
  best_.share = std::max(best_.share, share_before);
  status_.iterations = best_status_.iterations;
  best_status_ = status_;
  best_prices_ = optimizer_->prices();
  candidate_.nodes = schedule_->nodes;
  *schedule_ = candidate_;
  return true;
}

void Alternation::schedule_again(Scheduler& scheduler) {
  for (int round = 1; round < task_->rounds; ++round) {
    scheduler.choose_modes(*prepared_, task_->scheduling, *poll_, candidate_);
    schedule_->nodes += candidate_.nodes;
    if (candidate_.modes == schedule_->modes || !keep_candidate_if_better()) break;
  }
}

/// Tries the most promising moves, more of them at once while that succeeds.
void Alternation::move_aps() {
  constexpr int kMostTrials = 200;
  const int num_aps = network_->num_aps();
  const int most_at_once = std::max(num_aps / 8, 1);
  // Moves can gain most where they save energy or reach a floor.
  const auto patience = [&] { return task_->may_switch_off || !best_status_.meets_min_se ? 8 : 2; };
  moves_.reset(num_aps, task_->may_turn, task_->may_switch_off);
  int at_once = most_at_once;
  for (int trial = 0, failures = 0; trial < kMostTrials && failures < patience(); ++trial) {
    moves_.rank(*prepared_, schedule_->modes, task_->power, best_prices_, *poll_);
    candidate_.modes = schedule_->modes;
    const int count = moves_.apply(at_once, candidate_.modes);
    if (count == 0) break;
    if (keep_candidate_if_better(true)) {
      at_once = std::min(count + 1, most_at_once);
      failures = 0;
    } else if (count > 1) {
      at_once = count / 2;
    } else {
      moves_.bar_first();
      ++failures;
    }
  }
}

}  // namespace cfduplex
