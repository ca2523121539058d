#include <string>

#include "cfduplex/solve.hpp"
#include "modes/objectives.hpp"
#include "modes/schedulers.hpp"
#include "se/schemes.hpp"
#include "solve/solver.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

void require_trait(const std::string& setting, Scheme::Trait trait, const SolveOptions& options) {
  const auto check = [&](const char* field, const EvaluationOptions& evaluation) {
    const Scheme& used = scheme(evaluation.processing);
    if (used.has(trait)) return;
    refuse(setting + " is not supported with " + field + " '" + used.name + "'");
  };
  check("processing", options.evaluation);
  check("schedule_on", options.scheduling.evaluation);
}

void check_power_control(const SolveOptions& options, int num_ues) {
  const PowerControl& control = options.power_control;
  if (control.ul_exponent) check_range("ul_power_exponent", *control.ul_exponent, -1, 1);
  if (control.dl_exponent) {
    check_range("dl_power_exponent", *control.dl_exponent, -1, 1);
    require_trait("dl_power_exponent shares out each AP's budget and", Scheme::kTakesAllocation,
                  options);
  }
  check_count("power_rounds", control.rounds, 1, kMaxPowerRounds);
  if (!control.objective) {
    if (control.rounds > 1) refuse("power_rounds above 1 needs a power_control other than 'none'");
    return;
  }
  const Eigen::VectorXd weights = options.power_weights.value_or(Eigen::VectorXd());
  validate(PowerOptions{*control.objective, weights, options.evaluation, options.min_se}, num_ues);
  if (const Scheme& scored = scheme(options.scheduling.evaluation.processing);
      scored.has(Scheme::kCentralized)) {
    refuse(std::string("power_control is not supported with schedule_on '") + scored.name + "'");
  }
  if (control.objective == Objective::kEnergy && !options.energy) {
    refuse(
        "power_control 'energy' needs an energy model, and so powers in dBm; give those, or a "
        "propagation with real losses such as 'urban-micro'");
  }
  if (!options.power_weights && !takes_weights(*control.objective) &&
      (options.scheduling.weights.size() != 0 || options.uplink_weight)) {
    refuse(std::string("power_control '") + name_of(*control.objective) +
           "' supports neither weights nor uplink_weight");
  }
}

void check_modes_step(const SolveOptions& options, int num_aps, int num_ues) {
  if (!options.modes.empty()) validate(options.modes, num_aps);
  check_count("schedule_realizations", options.scheduling.evaluation.realizations, 2,
              kMaxRealizations);
  // A scheduler's size limit applies only where it runs.
  const bool is_scheduled = options.system == System::kDtdd && options.modes.empty();
  ScheduleOptions scheduling = options.scheduling;
  scheduling.allow_off &= !switches_off_for_energy(options);
  validate(scheduling, is_scheduled ? num_aps : 1, num_ues);
  if (!options.uplink_weight) return;
  check_range("uplink_weight", *options.uplink_weight, 1e-9, 1e9);
  const SchedulingMethod& method = scheduler(options.scheduling.method);
  if (!method.has(SchedulingMethod::kTakesObjective)) {
    refuse(std::string("the scheduler '") + method.name + "' does not support uplink_weight");
  }
}

void check_time(const SolveOptions& options, int num_ues) {
  check_floors(options.min_se, num_ues);
  check_range("min_tdd_share", options.min_tdd_share, 0, kMaxFloor);
  if (options.traffic) validate(*options.traffic, num_ues);
  if (!options.time_sharing && !options.traffic) return;
  const std::string with = options.traffic ? "arrival_rate_hz" : "time_sharing";
  if (options.time_sharing && options.traffic) {
    refuse("time_sharing is not supported with arrival_rate_hz, which chooses slot by slot");
  }
  if (options.power_control.objective) {
    refuse("power_control is not supported with " + with +
           "; ul_power_exponent and dl_power_exponent are");
  }
  if (!options.modes.empty()) {
    refuse("given modes are not supported with " + with + ", which chooses those of each slot");
  }
}

}  // namespace

SolveOptions solve_options(const Scenario& scenario) {
  SolveOptions options;
  options.system = scenario.system;
  options.tdd_uplink_time = scenario.tdd_uplink_time;
  options.scheduling = scenario.scheduling;
  options.uplink_weight = scenario.uplink_weight;
  options.power_control = scenario.power_control;
  options.evaluation = scenario.evaluation;
  options.time_sharing = scenario.time_sharing;
  options.traffic = scenario.traffic;
  options.min_se = scenario.min_se;
  options.min_tdd_share = scenario.min_tdd_share;
  options.energy = scenario.energy;
  return options;
}

void validate(const SolveOptions& options, int num_aps, int num_ues) {
  check_count("system", static_cast<int>(options.system), 0, static_cast<int>(System::kCellularFd));
  if (options.tdd_uplink_time) check_range("tdd_uplink_time", *options.tdd_uplink_time, 0, 1);
  check_modes_step(options, num_aps, num_ues);
  validate(options.evaluation);
  if (options.energy) validate(*options.energy);
  check_time(options, num_ues);
  check_power_control(options, num_ues);
}

}  // namespace cfduplex
