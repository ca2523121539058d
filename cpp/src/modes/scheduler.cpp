#include "modes/scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "modes/schedulers.hpp"
#include "support/table.hpp"

namespace cfduplex {
namespace {

double objective_value_of(const Evaluation& evaluation, const ScheduleOptions& options) {
  const bool is_sum = options.objective == Objective::kSum;
  if (is_sum && options.weights.size() == 0) return evaluation.sum_se;
  double total = 0;
  double total_weight = 0;
  for (int ue = 0; ue < evaluation.se.size(); ++ue) {
    const double weight = options.weights.size() == 0 ? 1 : options.weights[ue];
    total += weight * (is_sum ? evaluation.se[ue] : std::log(evaluation.se[ue] + kSeFloor));
    total_weight += weight;
  }
  return is_sum ? total : std::exp(total / total_weight);
}

std::string schedulers_with(unsigned traits) {
  return names_with(schedulers(), [&](const auto& row) { return (row.traits & traits) != 0; });
}

void check_scored_on(const SchedulingMethod& method, const EvaluationOptions& options) {
  if (is_plain_closed_form(options)) return;
  unsigned enough = SchedulingMethod::kScoresAny;
  if (options.processing == Processing::kMmse) enough |= SchedulingMethod::kScoresMmse;
  if ((method.traits & enough) != 0) return;
  refuse(std::string("scheduling on '") + scheme(options.processing).name +
         (options.lsfd ? "' with lsfd" : "'") + " is supported only by the scheduler " +
         schedulers_with(enough) + "; change that, or the processing that it compares");
}

}  // namespace

void Scheduler::choose_modes(const Prepared& prepared, const ScheduleOptions& options,
                             const Poll& poll, Schedule& result) {
  utility_.update(prepared.terms, options.objective, options.weights);
  result.upper_bound = std::numeric_limits<double>::infinity();
  result.is_optimal = false;
  result.nodes = 0;
  scheduler(options.method).choose({prepared, options, utility_, poll, workspaces_}, result);
}

void Scheduler::schedule(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                         Schedule& result) {
  choose_modes(prepared, options, poll, result);
  workspaces_.get<SeCalculator>().evaluate(prepared, result.modes, options.evaluation, poll,
                                           evaluation_);
  report(evaluation_, options, result);
}

void report(const Evaluation& evaluation, const ScheduleOptions& options, Schedule& result) {
  result.sum_se = evaluation.sum_se;
  result.objective_value = objective_value_of(evaluation, options);
  // The search and the evaluation round differently.
  result.upper_bound = std::max(result.upper_bound, result.objective_value);
}

void validate(const ScheduleOptions& options, int num_aps, int num_ues) {
  const SchedulingMethod& method = scheduler(options.method);
  const std::string named = std::string("the scheduler '") + method.name + "'";
  check_weights(options.weights, num_ues);
  check_count("node_limit", options.node_limit, 0, std::numeric_limits<std::int64_t>::max());
  check_range("relative_gap", options.relative_gap, 0, 1e6);
  validate(options.evaluation);
  if (options.objective == Objective::kMaxMin) {
    refuse("objective 'max-min' is not supported for scheduling; use 'sum' or 'proportional'");
  }
  if (!method.has(SchedulingMethod::kTakesObjective) &&
      (options.objective != Objective::kSum || options.weights.size() != 0)) {
    refuse(named + " supports neither weights nor the objective 'proportional'");
  }
  if (options.allow_off && !method.has(SchedulingMethod::kTakesOff)) {
    refuse("allow_off is supported only by the scheduler " +
           schedulers_with(SchedulingMethod::kTakesOff));
  }
  if (num_aps > method.max_aps) {
    refuse(named + " is limited to " + std::to_string(method.max_aps) + " APs, and there are " +
           std::to_string(num_aps) + "; use 'optimal'");
  }
  check_scored_on(method, options.evaluation);
}

Schedule schedule(const Network& network, const ScheduleOptions& options, const Poll& poll) {
  validate(network);
  validate(options, network.num_aps(), network.num_ues());
  Schedule result;
  Scheduler().schedule(Prepared(network), options, poll, result);
  return result;
}

}  // namespace cfduplex
