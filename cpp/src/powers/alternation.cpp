#include "powers/alternation.hpp"

#include <algorithm>
#include <limits>

namespace cfduplex {

Alternation::Merit Alternation::run_round(const AlternationTask& task, PowerOptimizer& optimizer,
                                          const Poll& poll, Prepared& prepared, Network& network,
                                          Schedule& schedule) {
  status_ = optimizer.optimize(prepared, schedule.modes, task.power, task.ul_budget, poll, network);
  prepared.update_slot();
  closed_form_.evaluate(prepared.terms(task.power.evaluation, poll), schedule.modes, evaluation_);
  schedule.sum_se = evaluation_.sum_se;
  // The scheduler's bound and proof held for the old powers only.
  schedule.upper_bound = std::numeric_limits<double>::infinity();
  schedule.is_optimal = false;
  if (task.power.objective == Objective::kMaxMin) {
    const UeOrder& order = prepared.order;
    schedule.objective_value = order.num_places() == 0 ? 0 : HUGE_VAL;
    for (int place = 0; place < order.num_places(); ++place) {
      schedule.objective_value =
          std::min(schedule.objective_value, evaluation_.se[order.ue[place]]);
    }
    double lowest = std::numeric_limits<double>::infinity();
    for (const int ue : optimizer.served()) lowest = std::min(lowest, evaluation_.se[ue]);
    return {optimizer.served().size(), lowest};
  }
  schedule.objective_value =
      objective_value(prepared.order, evaluation_.se, task.power.objective, task.power.weights);
  return {0, schedule.objective_value};
}

PowerStatus Alternation::run(const AlternationTask& task, Scheduler& scheduler,
                             PowerOptimizer& optimizer, const Poll& poll, Prepared& prepared,
                             Network& network, Schedule& schedule) {
  Merit best = run_round(task, optimizer, poll, prepared, network, schedule);
  PowerStatus kept = status_;
  for (int round = 1; round < task.rounds; ++round) {
    scheduler.choose_modes(prepared, task.scheduling, poll, candidate_);
    schedule.nodes += candidate_.nodes;
    if (candidate_.modes == schedule.modes) break;
    best_ul_power_ = network.ul_power;
    best_allocation_ = network.dl_allocation;
    const Merit merit = run_round(task, optimizer, poll, prepared, network, candidate_);
    kept.iterations += status_.iterations;
    if (merit <= best) {
      network.ul_power = best_ul_power_;
      network.dl_allocation = best_allocation_;
      prepared.update_slot();
      break;
    }
    best = merit;
    kept = {status_.converged, kept.iterations, status_.gap};
    candidate_.nodes = schedule.nodes;
    schedule = candidate_;
  }
  return kept;
}

}  // namespace cfduplex
