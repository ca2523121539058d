#pragma once

#include "se/se_calculator.hpp"
#include "se/slot_model.hpp"

namespace cfduplex {

/// The true SE of any slot of a prepared network. As a model it is exact, and slow.
class SlotEvaluator : public SlotModel {
 public:
  /// The arguments must outlive its use. The model and evaluate(slot) use these options.
  void reset(const Prepared& prepared, const EvaluationOptions& options, const Poll& poll) {
    all_ = &prepared;
    options_ = &options;
    poll_ = &poll;
    awake_.share(prepared);
    prepared_for_.setOnes(prepared.order.num_places());
  }

  /// (K) the UEs that take part.
  const Flags& active(const Slot& slot) {
    const UeOrder& order = all_->order;
    active_.setConstant(order.num_ues(), false);
    for (int place = 0; place < order.num_places(); ++place) {
      active_[order.ue[place]] = slot.awake[place] != 0;
    }
    return active_;
  }

  const Evaluation& evaluate(const Slot& slot, const EvaluationOptions& options) {
    const bool rests_none = slot.awake.isOnes(0);
    if (!rests_none && slot.awake != prepared_for_) {
      awake_.update_slot(active(slot));
      prepared_for_ = slot.awake;
    }
    calculator_.evaluate(rests_none ? *all_ : awake_, slot.modes, options, *poll_, evaluation_);
    return evaluation_;
  }
  const Evaluation& evaluate(const Slot& slot) { return evaluate(slot, *options_); }

  const Eigen::VectorXd& start(const Slot& slot) override {
    all_->order.gather(evaluate(slot).sinr, sinr_);
    return sinr_;
  }
  const Eigen::VectorXd& try_move(const Slot& slot, Move /*move*/) override { return start(slot); }
  void accept(const Slot& /*slot*/, Move /*move*/) override {}

 private:
  const Prepared* all_ = nullptr;
  const EvaluationOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  Prepared awake_;
  Eigen::VectorXd prepared_for_, sinr_;
  Flags active_;
  SeCalculator calculator_;
  Evaluation evaluation_;
};

}  // namespace cfduplex
