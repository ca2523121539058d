#pragma once

#include <cmath>

#include "cfduplex/schedule.hpp"
#include "powers/power_problem.hpp"

namespace cfduplex {

/// A smooth function of the SINRs and powers to maximize. Each kind is a logarithm, so its
/// differences are relative changes and one tolerance suits every network. A *rate* is
/// log(1 + SINR). Arrays over the UEs are padded.
struct PowerUtility {
  /// Also sets `slope` to the derivatives by each log SINR.
  double operator()(const PowerProblem& problem, const Sinrs& sinrs, Values& slope) const;
  /// With sender_costs: what the utility divides by.
  double cost(const Values& power) const {
    return fixed_cost + dot(sender_costs.data(), power.data(), static_cast<int>(power.size()));
  }
  /// The lowest rate over its floor. Infinite without floors.
  double lowest_share(const Values& sinr) const;

  Objective objective = Objective::kSum;
  double floor_nats = 0;  ///< kProportional: kSeFloor as a rate.
  /// kMaxMin is the soft minimum −log(Σ prior × y^−sharpness) / sharpness, where y is the SINR, or
  /// the share of the floor if there are floors.
  double sharpness = 1;
  Values prior;
  /// kLeastPower and kEnergy, which is the sum over the cost. Per sender, at its full budget.
  Values sender_costs;
  double fixed_cost = 0;
  Values floors;  ///< Rates, with 0 for a UE that has none. May be empty.
  /// Unless they are empty, Σ multiplier × (target_sinr / SINR)^sharpness / sharpness is taken off.
  Values multipliers, target_sinr;

  bool has_costs() const {
    return objective == Objective::kLeastPower || objective == Objective::kEnergy;
  }

 private:
  double of_sinrs(const PowerProblem& problem, const Values& sinr, Values& slope) const;
  double soft_lowest_share(const Values& sinr, Values& slope) const;
  double penalty(const Values& sinr, Values& slope) const;
};

/// The derivative of the log of the rate by the log SINR.
inline double log_slope_of_rate(double sinr) {
  return sinr > 0 ? sinr / ((1 + sinr) * std::log1p(sinr)) : 1;
}

}  // namespace cfduplex
