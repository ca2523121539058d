#include "time/pipeline.hpp"

#include <utility>

#include "solve/energy_use.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

Solution solve_until(SolveStep last_step, Network network, const SolveOptions& options,
                     std::uint64_t seed, std::uint64_t drop, const Poll& poll) {
  validate(network);
  validate(options, network.num_aps(), network.num_ues());
  Solution solution;
  solution.network = std::move(network);
  Pipeline(options).run(seed, drop, last_step, poll, SolutionRef::of(solution));
  return solution;
}

}  // namespace

void Pipeline::run(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
                   SolutionRef solution, const Estimates* known) {
  const SolveOptions& options = solver_.options();
  if (!options.time_sharing && !options.traffic) {
    solver_.run(seed, drop, last_step, poll, solution, known);
  } else {
    solver_.prepare(seed, drop, last_step, poll, solution.network, known);
  }
  if (last_step != SolveStep::kSe) return;
  if (options.traffic) traffic_.run(solver_.prepared(), options, poll, solution);
  if (options.time_sharing) frames_.run(solver_.prepared(), options, poll, solution);
  if (options.energy) solution.energy = energy_use(options, solver_.prepared().order, solution);
}

Solution solve(Network network, const SolveOptions& options, std::uint64_t seed, std::uint64_t drop,
               const Poll& poll) {
  return solve_until(SolveStep::kSe, std::move(network), options, seed, drop, poll);
}

PoweredSchedule schedule_with_power(Network network, const ScheduleOptions& scheduling,
                                    const PowerOptions& power, int rounds, const Poll& poll) {
  check_count("rounds", rounds, 1, kMaxPowerRounds);
  SolveOptions options;
  options.scheduling = scheduling;
  options.power_control.objective = power.objective;
  options.power_control.rounds = rounds;
  options.power_weights = power.weights;
  options.evaluation = power.evaluation;
  options.min_se = power.min_se;
  options.energy = power.energy;
  Solution solution = solve_until(SolveStep::kPowers, std::move(network), options,
                                  scheduling.evaluation.seed, scheduling.evaluation.drop, poll);
  return {std::move(solution.network), std::move(solution.schedule), solution.power};
}

}  // namespace cfduplex
