// Searches under floors on the rates, by the exponential method of multipliers. Each round climbs
// the utility less Σ λ (floor's SINR / SINR)^s / s, whose terms times s become the next λ. Like the
// ascent, that works on ratios, so multipliers many orders of magnitude apart converge together.
//
// The amplitudes that meet the floors are a convex set. So a round that ends just outside it is
// drawn back towards the best point inside.
#pragma once

#include "cfduplex/power.hpp"
#include "powers/ascent.hpp"

namespace cfduplex {

class FloorSearch {
 public:
  /// Until this is called again, each search starts from the multipliers of the last.
  void forget(int num_ues);

  /// Raises the lowest share of utility.floors at x, until it is `enough` or within `gap` of its
  /// highest.
  PowerStatus raise_shares(const PowerProblem& problem, const PowerUtility& utility, double enough,
                           double gap, Values& x, const Poll& poll);
  /// Raises the utility at x until it is within `gap` of a stationary point. x has `share` of each
  /// floor, before and after. The search starts from `start`, which need not.
  PowerStatus climb(const PowerProblem& problem, const PowerUtility& utility, double share,
                    double gap, const Values& start, Values& x, const Poll& poll);

  /// After a search, per UE: the derivative by its log SINR of the utility with the multipliers.
  const Values& prices() const { return ascent_.point().slope; }

 private:
  void evaluate(const Values& x, const Poll& poll);
  void recall(const Eigen::VectorXd& kept, double total, Values& multipliers) const;
  void keep(const Values& multipliers, Eigen::VectorXd& kept) const;
  void set_targets(double gap);
  bool meets_floors(const Sinrs& sinrs) const;
  void draw_back(const Values& inside, const Poll& poll);

  const PowerProblem* problem_ = nullptr;
  Ascent ascent_;
  PowerUtility utility_;
  Sinrs sinrs_;
  Values least_sinr_, trial_, scratch_;
  Eigen::VectorXd kept_priors_, kept_multipliers_;  // By the network's UE, and 0 if unknown
};

}  // namespace cfduplex
