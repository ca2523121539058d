#include "modes/scheduler.hpp"

#include <algorithm>
#include <limits>

#include "support/checks.hpp"

namespace cfduplex {

void Scheduler::choose_modes(const Prepared& prepared, const ScheduleOptions& options,
                             const Poll& poll, Schedule& result) {
  const MrTerms& terms = prepared.terms;
  utility_.update(terms, options.objective, options.weights);
  result.upper_bound = std::numeric_limits<double>::infinity();
  result.is_optimal = false;
  result.nodes = 0;
  if (options.evaluation.processing == Processing::kMmse) {
    mmse_greedy_.run(prepared, utility_, options.evaluation, poll, result.modes);
    return;
  }
  if (options.method == ScheduleMethod::kBound) {
    large_n_bound_.run(terms, poll, result.modes);
    return;
  }
  if (options.method == ScheduleMethod::kExhaustive) {
    result.upper_bound = utility_.to_value(exhaustive_.run(terms, utility_, poll, result.modes));
    result.is_optimal = true;
    return;
  }
  greedy_.run(terms, utility_, poll, result.modes);
  if (options.method == ScheduleMethod::kGreedy) return;
  const double score = local_.run(terms, utility_, options.allow_off, poll, result.modes);
  if (options.method == ScheduleMethod::kLocal) return;
  branch_and_bound_.run(terms, utility_, options, score, poll, result);
}

void Scheduler::report(const MrTerms& terms, const Evaluation& evaluation, Schedule& result) {
  result.sum_se = evaluation.sum_se;
  result.objective_value = evaluation.sum_se;
  if (!utility_.is_plain()) {
    sinr_by_slot_.setZero(simd::padded(terms.num_slots()));
    for (int slot = 0; slot < terms.num_slots(); ++slot) {
      sinr_by_slot_[slot] = evaluation.sinr[terms.ue[slot]];
    }
    result.objective_value = utility_.to_value(utility_.total(sinr_by_slot_));
  }
  // The search and the evaluation round differently.
  result.upper_bound = std::max(result.upper_bound, result.objective_value);
}

void Scheduler::schedule(const Prepared& prepared, const ScheduleOptions& options, const Poll& poll,
                         Schedule& result) {
  choose_modes(prepared, options, poll, result);
  se_.evaluate(prepared, result.modes, options.evaluation, poll, evaluation_);
  report(prepared.terms, evaluation_, result);
}

void validate(const ScheduleOptions& options, int num_aps, int num_ues) {
  const ScheduleMethod method = options.method;
  check_weights(options.weights, num_ues);
  check_count("node_limit", options.node_limit, 0, std::numeric_limits<std::int64_t>::max());
  check_range("relative_gap", options.relative_gap, 0, 1e6);
  validate(options.evaluation);
  if (options.objective == Objective::kMaxMin) {
    refuse("objective 'max-min' is not supported for scheduling; use 'sum' or 'proportional'");
  }
  if (method == ScheduleMethod::kBound &&
      (options.objective != Objective::kSum || options.weights.size() != 0)) {
    refuse("the scheduler 'bound' supports neither weights nor the objective 'proportional'");
  }
  if (options.allow_off && method != ScheduleMethod::kLocal) {
    refuse("allow_off is supported only by the scheduler 'local'");
  }
  if (method == ScheduleMethod::kExhaustive && num_aps > kMaxExhaustiveAps) {
    refuse("the scheduler 'exhaustive' is limited to " + std::to_string(kMaxExhaustiveAps) +
           " APs, and there are " + std::to_string(num_aps) + "; use 'optimal'");
  }
  if (options.evaluation.processing == Processing::kMrSampled || options.evaluation.lsfd) {
    refuse("scheduling is supported only on 'mr' without lsfd, or on 'mmse'");
  }
  if (options.evaluation.processing == Processing::kMmse && method != ScheduleMethod::kGreedy) {
    refuse("scheduling on 'mmse' is supported only by the scheduler 'greedy'");
  }
}

Schedule schedule(const Network& network, const ScheduleOptions& options, const Poll& poll) {
  validate(network);
  validate(options, network.num_aps(), network.num_ues());
  Schedule result;
  Scheduler().schedule(Prepared(network), options, poll, result);
  return result;
}

}  // namespace cfduplex
