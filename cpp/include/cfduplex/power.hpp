// Power control for the closed forms and the local schemes (docs/power.md). The network's ul_power
// and dl_power are the budgets; a result differs from it in ul_power and dl_allocation only.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "cfduplex/energy.hpp"
#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/schedule.hpp"

namespace cfduplex {

inline constexpr int kMaxPowerRounds = 100;

struct PowerOptions {
  Objective objective = Objective::kSum;
  Eigen::VectorXd weights;  ///< (K), or empty for all ones. For kSum and kProportional.
  /// The SE to optimize. A sampled one has the realizations that schedulers choose on.
  EvaluationOptions evaluation = {};
  /// Floors on the SEs: one for all, (K), or empty for none. Not with kMaxMin.
  Eigen::VectorXd min_se = {};
  EnergyModel energy = {};  ///< For kEnergy.
  /// In TDD, the uplink's share of the time, which counts for the floors and the energy.
  std::optional<double> uplink_time = {};
};

/// How a search for powers ended. Without a search it keeps these values.
struct PowerStatus {
  /// The gap is within its limit (docs/power.md), and no step limit cut the search short.
  bool converged = true;
  int iterations = 0;  ///< Evaluations of the SINRs, in all rounds.
  /// What a further search could gain, relative to the objective. It is a proven bound for kMaxMin
  /// on a closed form without LSFD, and otherwise an estimate.
  double gap = 0;
  /// Whether each active UE has its floor, in the sense of Frame::meets_min_se.
  bool meets_min_se = true;
};

struct PoweredSchedule {
  Network network;
  /// Its values are those of the power objective at the new powers. It has no upper bound.
  Schedule schedule;
  PowerStatus status = {};
};

void validate(const PowerOptions& options, int num_ues);

/// Powers in proportion to gain^exponent, with exponents from −1 (favours weak UEs) to 1. An empty
/// exponent leaves that direction as it is.
Network fractional_power(Network network, std::optional<double> ul_exponent,
                         std::optional<double> dl_exponent);

/// Optimizes both directions jointly, from the network's own powers, and never ends below them. A
/// UE that these modes cannot serve gets no power and is left out of the objective. Floors come
/// before the objective; where they cannot be met, the lowest share of them is raised.
Network optimize_power(Network network, const Modes& modes, const PowerOptions& options = {},
                       const Poll& poll = {}, PowerStatus* status = nullptr);

/// Schedules and optimizes the powers in turn, up to `rounds` times, while that raises the power
/// objective.
PoweredSchedule schedule_with_power(Network network, const ScheduleOptions& scheduling,
                                    const PowerOptions& power, int rounds, const Poll& poll = {});

}  // namespace cfduplex
