#include "simulate/drop_simulator.hpp"

#include <algorithm>

#include "support/checks.hpp"

namespace cfduplex {

DropSimulator::DropSimulator(const Scenario& scenario, bool complete, bool values_schedule)
    : scenario_(scenario),
      generator_(scenario, complete),
      pipeline_(solve_options(scenario), values_schedule) {
  if (scenario.pilot_cells) {
    pilot_cells_ = grid_positions(*scenario.pilot_cells, scenario.layout);
  }
}

const Drop& DropSimulator::run(std::uint64_t seed, std::uint64_t drop, DropStep last_step,
                               const Poll& poll) {
  generator_.generate(seed, drop, poll, drop_.ap_positions_m, drop_.ue_positions_m, drop_.network);
  assign_pilots(seed, drop, poll);
  generator_.cluster_on_pilots(drop_.network);
  if (last_step == DropStep::kPilots) return drop_;
  pipeline_.solver().clear_allocation(drop_.network);
  // The modes matter to the powers only where those are optimized.
  const SolveStep final_powers =
      scenario_.power_control.objective ? SolveStep::kPowers : SolveStep::kStartingPowers;
  pipeline_.run(seed, drop, last_step == DropStep::kSe ? SolveStep::kSe : final_powers, poll,
                SolutionRef::of(drop_));
  return drop_;
}

void DropSimulator::assign_pilots(std::uint64_t seed, std::uint64_t drop, const Poll& poll) {
  Network& network = drop_.network;
  if (scenario_.pilot_cells) {
    const auto nearest_cell = [&](int ue) {
      int cell = 0;
      (pilot_cells_.rowwise() - drop_.ue_positions_m.row(ue))
          .rowwise()
          .squaredNorm()
          .minCoeff(&cell);
      return cell;
    };
    network.pilots.resize(network.num_ues());
    pilots_.assign_per_cell(*scenario_.pilot_cells, nearest_cell, network.pilots);
  } else {
    pilots_.assign(network, scenario_.pilots, seed, drop, poll, network.pilots);
  }
  network.pilot_length = std::max(network.pilot_length, network.pilots.maxCoeff() + 1);
  if (network.pilot_length >= network.coherence_length) {
    refuse("pilot_allocation 'per-cell' needs " + std::to_string(network.pilot_length) +
           " pilots in drop " + std::to_string(drop) + "; coherence_length is " +
           std::to_string(network.coherence_length) + " and must be above that");
  }
}

}  // namespace cfduplex
