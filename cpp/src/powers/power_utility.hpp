#pragma once

#include "cfduplex/schedule.hpp"
#include "powers/power_problem.hpp"

namespace cfduplex {

/// A smooth function of the SINRs to maximize. Each kind is the logarithm of an SE or an SINR, so
/// its differences are relative changes and one tolerance suits every network.
struct PowerUtility {
  /// Also sets `slope` to the derivatives by each log SINR.
  double operator()(const PowerProblem& problem, const Values& sinr, Values& slope) const;

  Objective objective = Objective::kSum;
  double floor_nats = 0;  ///< kProportional: kSeFloor in the unit of log(1 + SINR).
  /// kMaxMin is the soft minimum −log(Σ prior × SINR^−sharpness) / sharpness.
  double sharpness = 1;
  Values prior;
};

}  // namespace cfduplex
