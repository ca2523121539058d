#pragma once

#include <vector>

#include "se/slot_model.hpp"
#include "se/utility.hpp"

namespace cfduplex {

/// Improves a slot on a model, by keeping each move that raises the score.
class Descent {
 public:
  /// The arguments must outlive its use.
  void reset(const Prepared& prepared, const Utility& utility, SlotModel& model, const Poll& poll);

  /// Goes on from this slot, which the calls below change.
  void start(Slot& slot);
  /// Goes on with this utility, or with new weights in the same one.
  void aim_at(const Utility& utility);
  const Eigen::VectorXd& sinr() const { return sinr_; }
  double score() const { return score_; }

  /// Flips single APs until none helps. Returns whether any has.
  bool flip_aps();
  /// Rests and wakes these UEs until none helps. With `moves_aps`, it also does so together with
  /// turning a UE's strongest AP away from it or towards it, and flips single APs.
  void move_ues(Places places, bool moves_aps);

 private:
  bool keep_if_better(Move move);
  bool retry(Move move, double& bar);
  bool choose_candidates();
  int strongest_ap(int place);

  const Prepared* prepared_ = nullptr;
  const Utility* utility_ = nullptr;
  SlotModel* model_ = nullptr;
  const Poll* poll_ = nullptr;
  Slot* slot_ = nullptr;
  double score_ = 0;
  unsigned trials_ = 0;
  bool knows_margins_ = false;
  std::vector<double> margins_;  // What each AP's last flip changed in the score
  std::vector<int> candidates_;
  double trial_score_ = 0;
  std::vector<double> bars_;
  Eigen::VectorXd sinr_;
  std::vector<int> strongest_aps_;  // By place, and −1 until it is needed
};

}  // namespace cfduplex
