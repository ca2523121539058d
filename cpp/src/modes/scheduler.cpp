#include "modes/scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "modes/objectives.hpp"
#include "modes/schedulers.hpp"
#include "modes/strongest.hpp"
#include "support/table.hpp"

namespace cfduplex {
namespace {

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

void check_start(const SchedulingMethod& method, const Modes& start, int num_aps) {
  if (!method.has(SchedulingMethod::kTakesStart)) {
    refuse("start is supported only by the scheduler " +
           schedulers_with(SchedulingMethod::kTakesStart));
  }
  check_length("start", static_cast<Eigen::Index>(start.size()), num_aps, "AP");
  for (const Mode mode : start) {
    if (mode == Mode::kUplink || mode == Mode::kDownlink) continue;
    refuse("an entry of start is " + std::to_string(static_cast<int>(mode)) +
           "; it must be uplink (1) or downlink (2)");
  }
}

}  // namespace

void Scheduler::choose_modes(const Prepared& prepared, const ScheduleOptions& options,
                             const Poll& poll, Schedule& result) {
  check_support(options.evaluation, *prepared.network);
  utility_.update(prepared, options.objective, options.weights);
  result.upper_bound = std::numeric_limits<double>::infinity();
  result.is_optimal = false;
  result.nodes = 0;
  const SchedulingMethod& method = scheduler(options.method);
  if (utility_.weights().sum() > 0) {
    return method.choose({prepared, options, utility_, poll, workspaces_}, result);
  }
  // With nobody to serve, all schedules are as good.
  result.modes = options.start;
  if (result.modes.empty()) follow_strongest_ues(prepared, result.modes);
  result.is_optimal = method.has(SchedulingMethod::kProves);
  if (result.is_optimal) result.upper_bound = 0;
}

void Scheduler::schedule(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                         Schedule& result) {
  choose_modes(prepared, options, poll, result);
  workspaces_.get<SeCalculator>().evaluate(prepared, result.modes, options.evaluation, poll,
                                           evaluation_);
  report(prepared.order, evaluation_, options, result);
}

double objective_value(const UeOrder& order, const Eigen::VectorXd& se, Objective objective,
                       const Eigen::VectorXd& weights) {
  const bool is_sum = objective == Objective::kSum;
  if (is_sum && weights.size() == 0) return se.sum();
  double total = 0;
  double total_weight = 0;
  for (int place = 0; place < order.num_places(); ++place) {
    const int ue = order.ue[place];
    const double weight = weights.size() == 0 ? 1 : weights[ue];
    total += weight * (is_sum ? se[ue] : std::log(se[ue] + kSeFloor));
    total_weight += weight;
  }
  return is_sum || total_weight == 0 ? total : std::exp(total / total_weight);
}

void report(const UeOrder& order, const Evaluation& evaluation, const ScheduleOptions& options,
            Schedule& result) {
  result.sum_se = evaluation.sum_se;
  result.objective_value =
      objective_value(order, evaluation.se, options.objective, options.weights);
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
  if (!takes_weights(options.objective)) {
    refuse(std::string("objective '") + name_of(options.objective) +
           "' is not supported for scheduling; use 'sum' or 'proportional'");
  }
  if (!method.has(SchedulingMethod::kTakesObjective) &&
      (options.objective != Objective::kSum || options.weights.size() != 0)) {
    refuse(named + " supports neither weights nor the objective 'proportional'");
  }
  if (options.allow_off && !method.has(SchedulingMethod::kTakesOff)) {
    refuse("allow_off is supported only by the scheduler " +
           schedulers_with(SchedulingMethod::kTakesOff) +
           ", and by 'auto' with power_control 'energy'");
  }
  if (num_aps > method.max_aps) {
    refuse(named + " is limited to " + std::to_string(method.max_aps) + " APs, and there are " +
           std::to_string(num_aps) + "; use 'optimal'");
  }
  check_scored_on(method, options.evaluation);
  if (!options.start.empty()) check_start(method, options.start, num_aps);
}

Schedule schedule(const Network& network, const ScheduleOptions& options, const Poll& poll) {
  validate(network);
  validate(options, network.num_aps(), network.num_ues());
  Schedule result;
  Scheduler().schedule(Prepared(network), options, poll, result);
  return result;
}

}  // namespace cfduplex
