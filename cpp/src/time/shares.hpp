// The best shares x of the time for given slots. With the rates R = SE x, it maximizes
//
//   Σ w R  or  Σ w log R,    plus a large multiple of t ≤ 1,    subject to  R ≥ t floor.
//
// So the floors come first, and where they cannot be met the lowest share of them does. The method
// is a primal-dual interior point. It ends in the middle of the optimal prices, which makes them
// swing less from slot to slot than those of a simplex.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"

namespace cfduplex {

/// The vectors have one entry for each UE.
struct ShareGoal {
  bool is_proportional = false;
  Eigen::VectorXd weights, floors;
};

class ShareSolver {
 public:
  /// `se` is (UEs, slots). A UE that no slot serves has no say.
  void solve(const Eigen::MatrixXd& se, const ShareGoal& goal, const Poll& poll);

  /// By slot. They add up to 1.
  const Eigen::VectorXd& shares() const { return shares_; }
  /// By UE. No slot's Σ price × SE is above the frame's, and only one that is can improve it.
  const Eigen::VectorXd& prices() const { return prices_; }

 private:
  void state_problem(const Eigen::MatrixXd& se, const ShareGoal& goal);
  void add_row(int ue, const Eigen::MatrixXd& se, double scale, double floor, double target);
  void start();
  bool step();
  void find_direction();
  /// G z and Gᵀ λ, where the constraints are G z + h ≥ 0.
  void apply(const Eigen::VectorXd& z, Eigen::VectorXd& result) const;
  void apply_transposed(const Eigen::VectorXd& duals, Eigen::VectorXd& result) const;

  // The variables z are the shares and then t. The constraints are z ≥ 0 and then those of
  // `rows_`: Σ x ≤ 1, t ≤ 1, the floors, and R ≥ 0 for each logarithm. At the optimum, each slack
  // times its dual is its target: the weight of a logarithm, and otherwise 0.
  Eigen::MatrixXd rows_;  // One in each column
  Eigen::VectorXd gains_, targets_;
  std::vector<std::pair<int, double>> row_ues_;  // With the scale of their SEs
  int num_rows_ = 0;
  bool has_floors_ = false;

  Eigen::VectorXd slacks_, duals_;
  Eigen::VectorXd wanted_, scaled_, residual_, change_, slack_change_, dual_change_;
  Eigen::MatrixXd weighted_rows_, normal_;
  Eigen::LDLT<Eigen::MatrixXd> factors_;
  Eigen::VectorXd best_se_, shares_, prices_;
};

}  // namespace cfduplex
