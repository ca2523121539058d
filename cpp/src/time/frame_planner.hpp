// Frames by column generation. The best shares of the slots so far give each UE a price, and a
// search at those prices gives a further slot. TDD's frame is found first and its slots stay on
// offer, as does the best single slot, so no frame is worse than either.
#pragma once

#include <vector>

#include "solve/solver.hpp"
#include "time/shares.hpp"
#include "time/slot_search.hpp"

namespace cfduplex {

class FramePlanner {
 public:
  /// Sets the solution's frame, schedule and evaluation.
  void run(const Prepared& prepared, const SolveOptions& options, const Poll& poll,
           SolutionRef solution);

 private:
  struct Offer {
    Slot slot;
    Eigen::VectorXd se;      // By UE, on the realizations that the frame is chosen on
    bool is_anchor = false;  // It is never withdrawn, and searches start from it.
    double share = 0;
  };

  void set_goal();
  void offer_one_way_slots();
  void offer_lone_ues();
  void offer_single_slots();
  Offer& offer(const Slot& slot);
  void generate(SlotSearch::Freedom freedom);
  bool improves_from(std::size_t start, SlotSearch::Freedom freedom);
  void find_shares();
  void withdraw_worst();
  void keep_slots_in_use();
  double lowest_share_of_floors() const;
  void report_frame(SolutionRef solution);

  const Prepared* prepared_ = nullptr;
  const SolveOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  EvaluationOptions planned_on_;
  ShareGoal goal_;
  std::vector<Offer> offers_;
  Eigen::MatrixXd se_;
  Eigen::VectorXd rates_;
  double value_ = 0;  // Of the frame, at its prices
  Slot trial_;
  SlotEvaluator evaluator_;
  SlotSearch search_;
  ShareSolver shares_;
  Scheduler scheduler_;
  Schedule single_;
};

}  // namespace cfduplex
