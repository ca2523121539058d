#pragma once

#include <Eigen/Core>

#include "cfduplex/power.hpp"
#include "powers/ascent.hpp"
#include "powers/max_min.hpp"
#include "powers/power_problem.hpp"
#include "se/prepared.hpp"

namespace cfduplex {

/// Optimizes the powers for fixed modes. It keeps its workspaces between calls and trusts its input
/// to be valid.
class PowerOptimizer {
 public:
  /// Starts from the powers in `network` and replaces them. `prepared` is that of the network or of
  /// a copy; it is not updated. `ul_budget` must not be the network's own ul_power.
  PowerStatus optimize(const Prepared& prepared, const Modes& modes, const PowerOptions& options,
                       const Eigen::VectorXd& ul_budget, const Poll& poll, Network& network);

  /// Empties dl_allocation and keeps its memory for the next optimize().
  void clear_allocation(Network& network);

  /// After optimize(): the UEs that it had in its objective.
  const std::vector<int>& served() const { return served_; }

 private:
  PowerStatus solve(Objective objective, const Eigen::VectorXd& ul_budget, const Poll& poll,
                    Network& network);
  PowerStatus climb(Objective objective, double prelog, const Poll& poll);

  PowerProblem problem_;
  Ascent ascent_;
  MaxMin max_min_;
  PowerUtility utility_;
  Sinrs start_;
  Values x_, slope_;
  Eigen::MatrixXd default_allocation_, spare_allocation_;
  Eigen::VectorXd per_ap_;
  std::vector<int> served_;
};

}  // namespace cfduplex
