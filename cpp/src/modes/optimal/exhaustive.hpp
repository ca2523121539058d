// Tries all 2^M schedules. The first few APs are the inner ones: their sums are tabulated for all
// of their schedules, one per lane. The outer APs go through a Gray code, one flip per step.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class ExhaustiveSearch {
 public:
  /// Returns the best score.
  double run(const Terms& terms, const Utility& utility, const Poll& poll, Modes& modes);

 private:
  void tabulate();
  /// Sets the first 2^inner_bits_ entries of `table` to the sum, over the inner APs, of
  /// `if_downlink(ap)` where the entry's bit for that AP is set, and of `if_uplink(ap)` where not.
  template <class IfUplink, class IfDownlink>
  void sum_over_inner(IfUplink if_uplink, IfDownlink if_downlink, double* table) const;
  void score_inner_schedules(const Utility& utility);

  const Terms* terms_ = nullptr;
  int inner_bits_ = 0;  // may exceed M: the padding adds APs that change nothing
  int table_size_ = 0;
  RunningSums outer_;
  std::vector<double> amplitude_;   // for each place: the signal's table, then one per leak
  std::vector<double> incoherent_;  // one table per place
  Eigen::VectorXd mixed_cross_, scores_;
  std::vector<ScoreSum> score_sums_;
};

}  // namespace cfduplex
