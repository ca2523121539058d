#pragma once

#include <Eigen/Core>

#include "cfduplex/power.hpp"
#include "powers/ascent.hpp"
#include "powers/floor_search.hpp"
#include "powers/link_table.hpp"
#include "powers/max_min.hpp"
#include "powers/power_problem.hpp"
#include "se/prepared.hpp"

namespace cfduplex {

/// One for all UEs, one for each, or none.
void check_floors(const Eigen::VectorXd& min_se, int num_ues);

/// How good some powers are. Floors come before the objective.
struct Standing {
  /// `margin` is the least rise of the value that counts.
  bool beats(const Standing& other, double margin = 0) const;

  int num_missing = 0;  ///< UEs that need power and that no powers serve.
  double share = 1;     ///< The lowest share of a floor among the others, up to 1.
  double value = 0;
};

/// Optimizes the powers for fixed modes. It keeps its workspaces between calls and trusts its input
/// to be valid.
///
/// With LSFD or MMSE filters it works in rounds: it optimizes with the uplink's weights and filters
/// held fixed, renews them for the new powers, and keeps the best round.
class PowerOptimizer {
 public:
  /// Starts from the powers in `network` and replaces them. `prepared` is that of the network or of
  /// a copy; it is not updated. `ul_budget` must not be the network's own ul_power. `is_warm` says
  /// that the last call was for the same network and options.
  PowerStatus optimize(const Prepared& prepared, const Modes& modes, const PowerOptions& options,
                       const Eigen::VectorXd& ul_budget, const Poll& poll, Network& network,
                       bool is_warm = false);

  /// Empties dl_allocation and keeps its memory for the next optimize().
  void clear_allocation(Network& network);

  // After optimize():
  /// The UEs that it had in its objective.
  const std::vector<int>& served() const { return served_; }
  /// By UE, at the new powers.
  const Eigen::VectorXd& sinr() const { return sinr_; }
  /// By UE: the share by which one more share of its SE would raise the objective, floors included.
  const Eigen::VectorXd& prices() const { return prices_; }
  /// The power that all senders radiate, as a mean over the time.
  double radiated() const { return radiated_; }
  /// All but its value, and with the share of the weaker direction.
  const Standing& standing() const { return standing_; }

 private:
  void set_start(const Prepared& prepared);
  void weigh_ues();
  double time_of(bool is_uplink) const;
  double floor_of(int ue) const;
  void set_utility();
  PowerStatus solve();
  PowerStatus solve_in_rounds();
  PowerStatus search();
  PowerStatus search_under_floors();
  PowerStatus climb();
  void climb_from(const Values& start, PowerStatus& status);
  Standing judge();
  void record();

  const PowerOptions* options_ = nullptr;
  const Modes* modes_ = nullptr;
  const Eigen::VectorXd* ul_budget_ = nullptr;
  const Poll* poll_ = nullptr;
  Network* network_ = nullptr;
  bool is_linked_ = false;  // Otherwise the problem is that of a plain closed form.
  bool is_sampled_ = false;
  bool has_floors_ = false;  // in the problem

  LinkTable links_;
  PowerProblem problem_;
  Ascent ascent_;
  MaxMin max_min_;
  FloorSearch floor_search_;
  PowerUtility utility_, raised_;
  Sinrs sinrs_, best_sinrs_, one_way_;
  Values x_, start_x_, best_x_, one_way_x_, slope_;
  Eigen::MatrixXd default_allocation_, spare_allocation_;
  Eigen::VectorXd per_ap_, weights_, sinr_, prices_;
  std::vector<int> served_;
  double radiated_ = 0;
  Standing standing_;
};

}  // namespace cfduplex
