// An upper bound on the score of all schedules that agree with some fixed APs, by dual
// decomposition. Each UE k picks its own y (node_terms.hpp), and is paid price(m, k) for each free
// AP m that it takes in its direction. In a real schedule, each AP pays either all uplink UEs or
// all downlink UEs. So for any prices
//
//   score ≤ Σ_k max_y (score_k(y) + Σ_m price(m, k) y(m))
//           − Σ_m min(Σ_{k uplink} price(m, k), Σ_{k downlink} price(m, k)).
//
// UeCells bounds each maximum. Subgradient steps of Polyak's length then move the prices against
// the UEs that disagree with the others about an AP, in proportion to their stake in it.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "modes/optimal/ue_cells.hpp"

namespace cfduplex {

/// Where the search for prices starts. Any values give a valid bound. Rows are all APs.
struct PriceGuess {
  Eigen::MatrixXd prices;    ///< (AP, place)
  Eigen::VectorXd receives;  ///< From 0 to 1: how much the UEs agree that the AP should receive.
};

class PricedBound {
 public:
  struct Goal {
    double cutoff;     ///< There is no use in a bound below this.
    double max_nodes;  ///< Stop after this much work. One step is always made.
  };
  /// Whether the workspaces for these terms are of a reasonable size.
  static bool fits(const Terms& terms);

  /// Returns the bound, and improves the guess. At least one AP must be off, and so free.
  double run(const Terms& terms, const Utility& utility, const Modes& modes, Goal goal,
             const Poll& poll, PriceGuess& guess);

  // After run():
  /// Its work, as the number of NodeBound's nodes that take about as long.
  double nodes() const;
  const std::vector<int>& free_aps() const { return context_.terms.aps; }
  /// The bound if free_aps()[row] is fixed too.
  double bound_if(int row, Mode mode) const;
  /// How much the UEs disagree about that AP, weighted by their stakes.
  double dispute(int row) const;

 private:
  void start(const Terms& terms, const Utility& utility, const Modes& modes,
             const PriceGuess& guess);
  double descend(Goal goal, const Poll& poll);
  double evaluate(const Poll& poll);
  double find_direction(double blend);
  void find_losses();

  CellContext context_;
  std::vector<UeCells> cells_;
  double passes_per_node_ = 0;
  double bound_ = 0;  // at prices_
  // (row, place). A wish is a UE's y, turned so that 1 is uplink, and averaged over recent steps.
  Eigen::MatrixXd prices_, best_prices_, stakes_, picks_, wishes_, direction_;
  Eigen::VectorXd total_stake_, consensus_;
  Eigen::VectorXd loss_if_uplink_, loss_if_downlink_, uplink_pay_, downlink_pay_;
};

}  // namespace cfduplex
