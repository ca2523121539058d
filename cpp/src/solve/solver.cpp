#include "solve/solver.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>
#include <tuple>

#include "modes/strongest.hpp"
#include "powers/fractional.hpp"

namespace cfduplex {

namespace {

bool gives_same_se(const EvaluationOptions& one, const EvaluationOptions& other) {
  const auto facts = [](const EvaluationOptions& options) {
    const bool is_sampled = scheme(options.processing).has(Scheme::kSampled);
    return std::tuple(options.processing, options.lsfd, options.nearly_optimal_lsfd,
                      options.null_share, options.regularization,
                      is_sampled ? options.realizations : 0, is_sampled && options.for_scheduling,
                      is_sampled && options.sampling == SamplingMethod::kFast);
  };
  return facts(one) == facts(other);
}

}  // namespace

double tdd_uplink_time(const SolveOptions& options, const UeOrder& order) {
  return options.tdd_uplink_time.value_or(1.0 * order.num_uplink / std::max(order.num_places(), 1));
}

Solver::Solver(const SolveOptions& options, bool values_schedule)
    : options_(options),
      values_schedule_(values_schedule),
      given_weights_(options.scheduling.weights) {}

void Solver::run(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
                 SolutionRef solution, const Estimates* known) {
  prepare(seed, drop, last_step, poll, solution.network, known);
  if (last_step <= SolveStep::kStartingPowers) return;
  if (last_step == SolveStep::kSe && schedules()) refuse_if_too_large(poll);
  choose_modes(poll, solution);
  if (options_.power_control.objective) optimize_powers(poll, solution);
  if (last_step == SolveStep::kSe) evaluate(poll, solution);
}

void Solver::prepare(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
                     Network& network, const Estimates* known) {
  options_.evaluation.seed = options_.scheduling.evaluation.seed = seed;
  options_.evaluation.drop = options_.scheduling.evaluation.drop = drop;
  fit_to_system(network);
  if (last_step == SolveStep::kSystem) return;

  const PowerControl& control = options_.power_control;
  ul_budget_ = network.ul_power;
  apply_fractional(control.ul_exponent, control.dl_exponent, network, per_ue_, per_ap_);
  if (last_step == SolveStep::kStartingPowers) return;

  check_support(options_.evaluation, network);
  prepared_.update(network, poll, known);
  weigh_ues(network);
}

void Solver::clear_allocation(Network& network) {
  // The fractional rule overwrites every entry in place.
  if (!options_.power_control.dl_exponent) optimizer_.clear_allocation(network);
}

void Solver::fit_to_system(Network& network) const {
  if (is_time_split(options_.system)) {
    network.ap_ap_gain.resize(0, 0);
    network.ue_ue_gain.resize(0, 0);
  }
  if (is_cellular(options_.system) && network.serves.size() == 0) {
    network.serves = strongest_aps(network.gain, 1);
  }
}

void Solver::weigh_ues(const Network& network) {
  if (!options_.uplink_weight) return;
  Eigen::VectorXd& weights = options_.scheduling.weights;
  weights.resize(network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    weights[ue] = (given_weights_.size() != 0 ? given_weights_[ue] : 1) *
                  (network.is_uplink[ue] ? *options_.uplink_weight : 1);
  }
}

// A scheme's needs depend on the modes, but scheduling can take minutes. So a network is refused
// at once if a typical schedule is too large and both extremes are too.
void Solver::refuse_if_too_large(const Poll& poll) {
  if (scheme(options_.evaluation.processing).check == nullptr) return;
  const auto check = [&] { se_.check(prepared_, probe_, options_.evaluation, poll); };
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    probe_.assign(prepared_.network->num_aps(), mode);
    try {
      return check();
    } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): the last one speaks
    }
  }
  follow_strongest_ues(prepared_, probe_);
  check();
}

void Solver::choose_modes(const Poll& poll, SolutionRef solution) {
  Schedule& schedule = solution.schedule;
  if (schedules()) return scheduler_.choose_modes(prepared_, options_.scheduling, poll, schedule);
  if (options_.modes.empty()) {
    // TDD too: without cross links, its two phases do not see each other.
    schedule.modes.assign(solution.network.num_aps(), Mode::kFullDuplex);
  } else {
    schedule.modes = options_.modes;
  }
  schedule.upper_bound = std::numeric_limits<double>::infinity();
}

void Solver::optimize_powers(const Poll& poll, SolutionRef solution) {
  const PowerControl& control = options_.power_control;
  power_.objective = control.objective.value_or(power_.objective);
  power_.evaluation = options_.evaluation;
  power_.weights = options_.power_weights ? *options_.power_weights : options_.scheduling.weights;
  power_.min_se = options_.min_se;
  power_.energy = options_.energy.value_or(EnergyModel());
  if (is_time_split(options_.system))
    power_.uplink_time = tdd_uplink_time(options_, prepared_.order);
  // The schedulers know neither floors nor energy, so `auto` searches on.
  const bool searches_on = options_.scheduling.method == ScheduleMethod::kAuto &&
                           (!power_.min_se.isZero(0) || power_.objective == Objective::kEnergy);
  // With fixed modes, a second round would have nothing to change.
  const AlternationTask task{options_.scheduling,
                             power_,
                             ul_budget_,
                             schedules() ? control.rounds : 1,
                             searches_on && schedules(),
                             switches_off_for_energy(options_) && options_.modes.empty()};
  solution.power = alternation_.run(task, scheduler_, optimizer_, poll, prepared_, solution.network,
                                    solution.schedule);
  solution.frame.meets_min_se = solution.power.meets_min_se;
}

void Solver::evaluate(const Poll& poll, SolutionRef solution) {
  const Modes& modes = solution.schedule.modes;
  se_.evaluate(prepared_, modes, options_.evaluation, poll, solution.evaluation);
  if (is_time_split(options_.system)) split_time(solution.evaluation);
  // Power control has set the schedule's values itself.
  if (options_.power_control.objective) return;
  const ScheduleOptions& scheduling = options_.scheduling;
  if (!schedules() || gives_same_se(options_.evaluation, scheduling.evaluation)) {
    return report(prepared_.order, solution.evaluation, scheduling, solution.schedule);
  }
  if (!values_schedule_ && !std::isfinite(solution.schedule.upper_bound)) return;
  se_.evaluate(prepared_, modes, scheduling.evaluation, poll, as_scheduled_);
  report(prepared_.order, as_scheduled_, scheduling, solution.schedule);
}

void Solver::split_time(Evaluation& evaluation) const {
  const Flags& is_uplink = prepared_.network->is_uplink;
  const double uplink_time = tdd_uplink_time(options_, prepared_.order);
  const double variance_before = evaluation.se_error.squaredNorm();
  for (int ue = 0; ue < is_uplink.size(); ++ue) {
    const double time = is_uplink[ue] ? uplink_time : 1 - uplink_time;
    evaluation.se[ue] *= time;
    evaluation.se_error[ue] *= time;
  }
  evaluation.sum_se = evaluation.se.sum();
  // Exact for an even split; otherwise it takes the UEs' errors to be correlated alike in both
  // directions.
  if (variance_before > 0) {
    evaluation.sum_se_error *= std::sqrt(evaluation.se_error.squaredNorm() / variance_before);
  }
}

}  // namespace cfduplex
