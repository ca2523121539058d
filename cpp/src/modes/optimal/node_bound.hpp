// An upper bound on the score of all schedules that agree with some fixed APs.
//
// Each UE may pick, for itself alone, any subset of the free APs, and the free APs cause no cross
// link. Its SINR is then at most the largest (g0 + Σ g)² / (d0 + Σ n), where g and n are an AP's
// signal and interference terms. That ratio is convex, so the best subset is a prefix of the free
// APs in falling order of g / n.
//
// In the product form, n includes the AP's squared leaks, since (x + y)² ≥ x² + y² for x, y ≥ 0.
// Otherwise leaks have either sign and can cancel. Then n leaves them out, and d0 counts each leak
// at the least magnitude that the free APs could leave it with.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "se/closed_form/running_sums.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class NodeBound {
 public:
  /// Starts with all APs free. Both arguments must outlive it.
  void reset(const Terms& terms, const Utility& utility);
  /// Mode::kOff frees the AP again.
  void fix(int ap, Mode mode);
  const Modes& modes() const { return fixed_.modes(); }

  /// With no free AP left it is the schedule's score.
  double bound();

  struct Branch {
    int ap;
    Mode first_mode;
  };
  /// After bound(): the free AP that, to first order, lowers the bound most in both its modes.
  Branch branch();

 private:
  void fill_ap_terms();
  void rank_aps();
  const Eigen::VectorXd& least_interference();

  const Terms* terms_ = nullptr;
  const Utility* utility_ = nullptr;
  RunningSums fixed_;
  Modes all_free_;
  Eigen::VectorXd is_free_;                // 1 or 0 per AP
  Eigen::VectorXd least_interference_;     // d0 by place, unless the fading is i.i.d.
  Eigen::MatrixXd signal_, interference_;  // (AP, place)
  // (place, rank): the same in each place's own order, and 0 for fixed APs
  Eigen::MatrixXd ranked_signal_, ranked_interference_;
  Eigen::MatrixXi rank_;  // (place, AP)
  // By place, at its best prefix
  Eigen::VectorXd best_signal_, best_interference_, best_sinr_;
  Eigen::VectorXd signal_slope_, interference_slope_;
  std::vector<std::pair<double, int>> order_;
  std::vector<simd::Pack> scratch_;
};

}  // namespace cfduplex
