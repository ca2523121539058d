// Maximizes a PowerUtility over the logarithms of the amplitudes, within the budgets.
//
// The derivative by a log amplitude is twice benefit − cost: what it adds to its own UE, less what
// it takes from all UEs and from a budget that is used up. The plain step is
// (benefit − cost) / (benefit + cost), which does not depend on how large the amplitude is. L-BFGS
// speeds it up. It remembers changes of that step and not of the gradient, and weighs them by the
// present benefit + cost, so its memory stays valid while amplitudes move by orders of magnitude.
#pragma once

#include <array>

#include "powers/power_problem.hpp"
#include "powers/power_utility.hpp"

namespace cfduplex {

struct AscentPoint {
  Values x, log_x;
  Sinrs sinrs;
  Values slope;  ///< Per UE: the utility's derivative by its log SINR.
  double value = 0;
};

struct AscentSettings {
  /// Stop once the plain step promises less than this.
  double tolerance = 0;
  /// Weight of the mean log amplitude, which is added to the utility. It keeps an amplitude that
  /// is of no use now within reach, and costs the utility at most about this much.
  double barrier = 0;
  int max_evaluations = 0;
};

class Ascent {
 public:
  /// Starts from x, made positive and feasible. The problem must outlive the runs.
  void start(const PowerProblem& problem, const Values& x);
  /// Climbs from the present point and returns the number of evaluations.
  int run(const PowerUtility& utility, const AscentSettings& settings, const Poll& poll);

  const AscentPoint& point() const { return point_; }
  /// What the plain step would add to the utility, to first order.
  double next_gain() const { return 2 * promise_; }
  /// Per UE: the utility lost per unit of interference.
  const Values& interference_price() const { return interference_price_; }
  /// Per sender: the Lagrange multiplier of its budget.
  const Values& budget_price() const { return budget_price_; }

 private:
  static constexpr int kMemory = 4;
  struct Secant {
    Values move, step_change;
    double curvature = 0, coefficient = 0;
  };

  void place(AscentPoint& point);
  void evaluate(AscentPoint& point, const Poll& poll) const;
  void find_benefits_and_costs(const Poll& poll);
  void find_step(const Poll& poll);
  bool is_a_ue_rising() const;
  void find_direction();
  bool search_line(int attempts, const Poll& poll);
  void advance(const Poll& poll);

  const PowerProblem* problem_ = nullptr;
  const PowerUtility* utility_ = nullptr;
  AscentPoint point_, trial_;
  double barrier_ = 0;  // Per amplitude.
  int evaluations_ = 0;
  Values interference_price_, sender_price_, beam_price_, leak_price_, budget_price_, shift_,
      scale_;
  Values benefit_, cost_, metric_, step_, direction_;
  double promise_ = 0;
  double length_ = 1;                    // Of the last step, relative to direction_.
  std::array<Secant, kMemory> secants_;  // Newest first.
  int num_secants_ = 0;
};

}  // namespace cfduplex
