// Power control on the closed forms (docs/power.md). The network's ul_power and
// dl_power are the budgets; a result differs from it in ul_power and dl_allocation only.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/schedule.hpp"

namespace cfduplex {

inline constexpr int kMaxPowerRounds = 100;

struct PowerOptions {
  Objective objective = Objective::kSum;
  Eigen::VectorXd weights;            ///< (K), or empty for all ones. Not with kMaxMin.
  EvaluationOptions evaluation = {};  ///< The SE to optimize.
};

/// How a search for powers ended. Without a search it keeps these values.
struct PowerStatus {
  /// kMaxMin: the gap is at most 1e-3. Otherwise: it is at most 1e-6, and the step limit did not
  /// cut the search short.
  bool converged = true;
  int iterations = 0;  ///< Evaluations of the SINRs, in all rounds.
  /// Relative to the objective. kMaxMin: a proven bound on what other powers could gain. Otherwise:
  /// what the next step would gain to first order, which is 0 at a stationary point.
  double gap = 0;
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
/// UE that these modes cannot serve gets no power and is left out of the objective.
Network optimize_power(Network network, const Modes& modes, const PowerOptions& options = {},
                       const Poll& poll = {}, PowerStatus* status = nullptr);

/// Schedules and optimizes the powers in turn, up to `rounds` times, while that raises the power
/// objective.
PoweredSchedule schedule_with_power(Network network, const ScheduleOptions& scheduling,
                                    const PowerOptions& power, int rounds, const Poll& poll = {});

}  // namespace cfduplex
