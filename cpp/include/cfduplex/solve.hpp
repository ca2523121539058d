// The one pipeline from a network to its modes, powers and SE. Each simulated drop goes through it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>

#include "cfduplex/evaluate.hpp"
#include "cfduplex/frame.hpp"
#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/power.hpp"
#include "cfduplex/scenario.hpp"
#include "cfduplex/schedule.hpp"

namespace cfduplex {

/// Fields mean what those of the same name mean in Scenario.
struct SolveOptions {
  /// TDD drops the network's cross links. A cellular system serves each UE from its strongest AP,
  /// unless the network has `serves`. Only dynamic TDD runs the scheduler.
  System system = System::kDtdd;
  std::optional<double> tdd_uplink_time;
  ScheduleOptions scheduling;
  /// If not empty, these modes take the scheduler's place.
  Modes modes;
  std::optional<double> uplink_weight;
  PowerControl power_control;
  /// Weights of power control, if they differ from the scheduler's.
  std::optional<Eigen::VectorXd> power_weights;
  /// Its seed and drop, and those in `scheduling`, are replaced by those of the call.
  EvaluationOptions evaluation;
  bool time_sharing = false;
  Eigen::VectorXd min_se = {};
  double min_tdd_share = 0;
  std::optional<Traffic> traffic = {};
  std::optional<EnergyModel> energy = {};
};

struct Solution {
  Network network;  ///< At its final powers.
  /// Its values are those of the SE that the modes, or else the powers, were chosen on.
  Schedule schedule;
  /// In TDD the SEs include each direction's share of the time; the SINRs do not.
  Evaluation evaluation;
  PowerStatus power;
  /// With time sharing, each of schedule.modes has all directions that its AP takes in this frame,
  /// each SE is a mean over the time, and each radiated power a mean over the time that the AP
  /// sends.
  Frame frame = {};
  /// The same holds with traffic, where an SE is the bits carried over bandwidth and time.
  TrafficResult traffic = {};
  Airtime airtime = {};
  EnergyUse energy = {};  ///< Zeros without SolveOptions::energy.
};

/// What the scenario does with each network that it draws.
SolveOptions solve_options(const Scenario& scenario);

void validate(const SolveOptions& options, int num_aps, int num_ues);

/// Applies the fractional power rules, schedules, optimizes the powers and evaluates, on the fading
/// of (seed, drop).
Solution solve(Network network, const SolveOptions& options = {}, std::uint64_t seed = 1,
               std::uint64_t drop = 0, const Poll& poll = {});

}  // namespace cfduplex
