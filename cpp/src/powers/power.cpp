#include "cfduplex/power.hpp"

#include <string>
#include <utility>

#include "powers/alternation.hpp"
#include "powers/fractional.hpp"
#include "powers/validate_power.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

void check_exponent(const char* name, std::optional<double> exponent) {
  if (exponent) check_range(name, *exponent, -1, 1);
}

/// `setting` acts through dl_allocation or the MR closed forms, neither of which MMSE uses.
void check_is_mr(const std::string& setting, const Scenario& scenario) {
  const std::string start = setting + " is for maximum ratio and is not supported with ";
  if (scenario.evaluation.processing == Processing::kMmse) refuse(start + "processing 'mmse'");
  if (scenario.scheduling.evaluation.processing == Processing::kMmse) {
    refuse(start + "schedule_on 'mmse'");
  }
}

}  // namespace

void check_exponents(std::optional<double> ul_exponent, std::optional<double> dl_exponent) {
  check_exponent("ul_exponent", ul_exponent);
  check_exponent("dl_exponent", dl_exponent);
}

void check_alternation(const ScheduleOptions& scheduling, int rounds) {
  check_count("rounds", rounds, 1, kMaxPowerRounds);
  if (scheduling.evaluation.processing == Processing::kMmse) {
    refuse("power control is for maximum ratio and is not supported with processing 'mmse'");
  }
}

void check_power_control(const Scenario& scenario) {
  const PowerControl& control = scenario.power_control;
  check_exponent("ul_power_exponent", control.ul_exponent);
  check_exponent("dl_power_exponent", control.dl_exponent);
  check_count("power_rounds", control.rounds, 1, kMaxPowerRounds);
  if (control.dl_exponent) check_is_mr("dl_power_exponent", scenario);
  if (!control.objective) {
    if (control.rounds > 1) refuse("power_rounds above 1 needs a power_control other than 'none'");
    return;
  }
  check_is_mr("power_control", scenario);
  if (control.objective != Objective::kMaxMin) return;
  if (scenario.scheduling.weights.size() != 0 || scenario.uplink_weight) {
    refuse("power_control 'max-min' supports neither weights nor uplink_weight");
  }
}

void validate(const PowerOptions& options, int num_ues) {
  check_weights(options.weights, num_ues);
  if (options.objective == Objective::kMaxMin && options.weights.size() != 0) {
    refuse("weights are not supported with the objective 'max-min'");
  }
}

Network fractional_power(Network network, std::optional<double> ul_exponent,
                         std::optional<double> dl_exponent) {
  validate(network);
  check_exponents(ul_exponent, dl_exponent);
  Eigen::VectorXd per_ue;
  Eigen::VectorXd per_ap;
  apply_fractional(ul_exponent, dl_exponent, network, per_ue, per_ap);
  return network;
}

Network optimize_power(Network network, const Modes& modes, const PowerOptions& options,
                       const Poll& poll) {
  validate(network);
  validate(modes, network.num_aps());
  validate(options, network.num_ues());
  const Eigen::VectorXd ul_budget = network.ul_power;
  PowerOptimizer().optimize(Prepared(network), modes, options, ul_budget, poll, network);
  return network;
}

PoweredSchedule schedule_with_power(Network network, const ScheduleOptions& scheduling,
                                    const PowerOptions& power, int rounds, const Poll& poll) {
  validate(network);
  validate(power, network.num_ues());
  validate(scheduling, network.num_aps(), network.num_ues());
  check_alternation(scheduling, rounds);
  const Eigen::VectorXd ul_budget = network.ul_power;
  Prepared prepared(network);
  Scheduler scheduler;
  PowerOptimizer optimizer;
  Schedule schedule;
  scheduler.choose_modes(prepared, scheduling, poll, schedule);
  Alternation().run({scheduling, power, ul_budget, rounds}, scheduler, optimizer, poll, prepared,
                    network, schedule);
  return {std::move(network), std::move(schedule)};
}

}  // namespace cfduplex
