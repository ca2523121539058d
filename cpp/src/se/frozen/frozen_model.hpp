// Any scheme's SINRs from moments that are held fixed while the modes and the resting UEs change.
// A trial takes one pass over the links that the clusters use.
#pragma once

#include "se/frozen/frozen_downlink.hpp"
#include "se/frozen/frozen_uplink.hpp"
#include "se/slot_model.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

class FrozenModel : public SlotModel {
 public:
  /// The arguments must outlive its use. A local scheme is sampled on options.realizations. Unless
  /// `rests_ues`, all UEs must stay awake.
  void reset(const Prepared& prepared, const EvaluationOptions& options, bool rests_ues,
             const Poll& poll);

  const Eigen::VectorXd& start(const Slot& slot) override;
  const Eigen::VectorXd& try_move(const Slot& slot, Move move) override;
  void accept(const Slot& slot, Move move) override;
  /// Whether the last start() renewed any moments.
  bool has_adapted() const { return has_adapted_; }

 private:
  struct State {
    FrozenDownlink::Beams beams;
    FrozenUplink::Load load;
    Packs floors;
    Eigen::VectorXd white;  // W by AP, padded
    Eigen::VectorXd sinr;
  };

  template <class Direction>
  void adapt(bool is_uplink, const Slot& slot, Direction& direction);
  bool moves_uplink_ue(Move move) const {
    return move.place >= 0 && move.place < prepared_->order.num_uplink;
  }
  bool moves_beams(Move move) const { return move.ap >= 0 || !moves_uplink_ue(move); }
  void find_white(const Eigen::VectorXd& radiated, Eigen::VectorXd& white) const;
  bool shift_white();

  const Prepared* prepared_ = nullptr;
  const Poll* poll_ = nullptr;
  Workspaces workspaces_;
  LinkSource* source_ = nullptr;
  bool has_adapted_ = false;
  std::vector<std::uint8_t> is_new_;
  ApMoments moments_;
  FrozenUplink uplink_;
  FrozenDownlink downlink_;
  State accepted_, trial_;
  std::vector<int> changed_;
};

}  // namespace cfduplex
