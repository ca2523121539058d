// Max-min SINR by the exponential method of multipliers: each round maximizes a soft minimum, whose
// slopes become the next round's prior. It ends when a dual bound proves the result near the best.
#pragma once

#include "cfduplex/power.hpp"
#include "powers/ascent.hpp"

namespace cfduplex {

class MaxMin {
 public:
  /// Improves x, whose lowest SINR is `lowest`, with an ascent that was started there.
  PowerStatus solve(const PowerProblem& problem, Ascent& ascent, double lowest, Values& x,
                    const Poll& poll);

 private:
  double upper_bound(const PowerProblem& problem, const Ascent& ascent, double target,
                     const Poll& poll);
  double virtual_beam_gain(const PowerProblem& problem, const AscentPoint& point, int q,
                           const Poll& poll);

  PowerUtility utility_;
  Values virtual_power_, virtual_gain_, virtual_noise_, beam_noise_, leak_price_;
};

}  // namespace cfduplex
