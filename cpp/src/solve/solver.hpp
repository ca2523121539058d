#pragma once

#include <cstdint>

#include "cfduplex/solve.hpp"
#include "modes/scheduler.hpp"
#include "powers/alternation.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {

/// The last step of the pipeline to carry out.
enum class SolveStep { kSystem, kStartingPowers, kPowers, kSe };

/// The parts of a Solution or of a Drop.
struct SolutionRef {
  template <class Whole>
  static SolutionRef of(Whole& whole) {
    return {whole.network, whole.schedule, whole.evaluation, whole.power,
            whole.frame,   whole.traffic,  whole.airtime,    whole.energy};
  }

  Network& network;
  Schedule& schedule;
  Evaluation& evaluation;
  PowerStatus& power;
  Frame& frame;
  TrafficResult& traffic;
  Airtime& airtime;
  EnergyUse& energy;
};

/// The share of the time that the uplink has in TDD.
double tdd_uplink_time(const SolveOptions& options, const UeOrder& order);

/// Whether allow_off is for the search on the power objective, and not for the scheduler.
inline bool switches_off_for_energy(const SolveOptions& options) {
  return options.scheduling.allow_off && options.scheduling.method == ScheduleMethod::kAuto &&
         options.power_control.objective == Objective::kEnergy;
}

/// Takes networks to one slot's modes, powers and SE, reusing its memory. It trusts its input to be
/// valid.
class Solver {
 public:
  /// Without `values_schedule`, the schedule's sum_se and objective_value may have no meaning. That
  /// saves an evaluation where the modes are chosen on another SE than the reported one.
  explicit Solver(const SolveOptions& options, bool values_schedule = true);

  /// Starts from solution.network, whose ul_power and dl_power are the budgets. `known`, unless it
  /// is null, has the estimates of that network.
  void run(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
           SolutionRef solution, const Estimates* known = nullptr);

  /// The first part of run(), up to the modes: it sets the starting powers, and prepared() too if
  /// `last_step` is later than those.
  void prepare(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
               Network& network, const Estimates* known);
  const Prepared& prepared() const { return prepared_; }
  /// With the seed, the drop and the weights of the prepared network.
  const SolveOptions& options() const { return options_; }

  /// As SolveOptions::modes.
  Modes& given_modes() { return options_.modes; }
  /// Undoes what run() did to dl_allocation, and keeps its memory.
  void clear_allocation(Network& network);

 private:
  bool schedules() const { return options_.system == System::kDtdd && options_.modes.empty(); }
  void fit_to_system(Network& network) const;
  void weigh_ues(const Network& network);
  void refuse_if_too_large(const Poll& poll);
  void choose_modes(const Poll& poll, SolutionRef solution);
  void optimize_powers(const Poll& poll, SolutionRef solution);
  void evaluate(const Poll& poll, SolutionRef solution);
  void split_time(Evaluation& evaluation) const;

  SolveOptions options_;
  bool values_schedule_;
  Eigen::VectorXd given_weights_, ul_budget_, per_ue_, per_ap_;
  Modes probe_;
  Prepared prepared_;
  Scheduler scheduler_;
  PowerOptions power_;
  PowerOptimizer optimizer_;
  Alternation alternation_;
  SeCalculator se_;
  Evaluation as_scheduled_;
};

}  // namespace cfduplex
