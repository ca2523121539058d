#include "simulate/drop_simulator.hpp"

#include <algorithm>
#include <limits>

#include "powers/fractional.hpp"
#include "support/checks.hpp"

namespace cfduplex {

DropSimulator::DropSimulator(const Scenario& scenario, bool complete)
    : scenario_(scenario),
      scheduling_(scenario.scheduling),
      evaluation_(scenario.evaluation),
      generator_(scenario, complete),
      ul_budget_(Eigen::VectorXd::Constant(scenario.num_ues, scenario.ul_power)) {
  if (scenario.pilot_cells) {
    pilot_cells_ = grid_positions(*scenario.pilot_cells, scenario.layout.area_m);
  }
}

const Drop& DropSimulator::run(std::uint64_t seed, std::uint64_t drop, DropStep last_step,
                               const Poll& poll) {
  evaluation_.seed = scheduling_.evaluation.seed = seed;
  evaluation_.drop = scheduling_.evaluation.drop = drop;

  generator_.generate(seed, drop, poll, drop_);
  assign_pilots(seed, drop, poll);
  if (last_step == DropStep::kPilots) return drop_;
  set_starting_powers();
  const bool optimizes = scenario_.power_control.objective.has_value();
  if (last_step == DropStep::kPowers && !optimizes) return drop_;

  prepared_.update(drop_.network);
  weigh_ues();
  choose_modes(poll);
  if (optimizes) optimize_powers(poll);
  if (last_step == DropStep::kPowers) return drop_;

  se_.evaluate(prepared_, drop_.schedule.modes, evaluation_, poll, drop_.evaluation);
  if (is_time_split(scenario_.system)) split_time();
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

void DropSimulator::set_starting_powers() {
  const PowerControl& control = scenario_.power_control;
  if (!control.dl_exponent) optimizer_.clear_allocation(drop_.network);
  apply_fractional(control.ul_exponent, control.dl_exponent, drop_.network, per_ue_, per_ap_);
}

void DropSimulator::weigh_ues() {
  if (!scenario_.uplink_weight) return;
  const Eigen::VectorXd& given = scenario_.scheduling.weights;
  scheduling_.weights.resize(scenario_.num_ues);
  for (int ue = 0; ue < scenario_.num_ues; ++ue) {
    scheduling_.weights[ue] = (given.size() != 0 ? given[ue] : 1) *
                              (drop_.network.is_uplink[ue] ? *scenario_.uplink_weight : 1);
  }
}

void DropSimulator::choose_modes(const Poll& poll) {
  if (scenario_.system == System::kDtdd) {
    scheduler_.choose_modes(prepared_, scheduling_, poll, drop_.schedule);
    return;
  }
  // TDD too: without cross links, its two phases do not see each other.
  drop_.schedule.modes.assign(scenario_.num_aps, Mode::kFullDuplex);
  drop_.schedule.upper_bound = std::numeric_limits<double>::infinity();
}

void DropSimulator::optimize_powers(const Poll& poll) {
  const PowerControl& control = scenario_.power_control;
  power_.objective = control.objective.value_or(power_.objective);
  power_.weights = scheduling_.weights;
  // The other systems have fixed modes, so a second round would have nothing to change.
  const int rounds = scenario_.system == System::kDtdd ? control.rounds : 1;
  const AlternationTask task{scheduling_, power_, ul_budget_, rounds};
  alternation_.run(task, scheduler_, optimizer_, poll, prepared_, drop_.network, drop_.schedule);
}

void DropSimulator::split_time() {
  const Flags& is_uplink = drop_.network.is_uplink;
  const double uplink_time = scenario_.tdd_uplink_time.value_or(
      static_cast<double>(is_uplink.count()) / scenario_.num_ues);
  Evaluation& evaluation = drop_.evaluation;
  const double variance_before = evaluation.se_error.squaredNorm();
  for (int ue = 0; ue < scenario_.num_ues; ++ue) {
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
