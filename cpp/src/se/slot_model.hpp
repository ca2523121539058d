#pragma once

#include <Eigen/Core>

#include "moments/link_moments.hpp"

namespace cfduplex {

/// The SINRs of slots, for a search that goes from each slot to a neighbour. They are by place, and
/// padded with zeros.
class SlotModel {
 public:
  SlotModel() = default;
  SlotModel(const SlotModel&) = delete;
  SlotModel& operator=(const SlotModel&) = delete;
  virtual ~SlotModel() = default;

  /// Makes the model as right as it can be near this slot, and accepts that.
  virtual const Eigen::VectorXd& start(const Slot& slot) = 0;
  virtual const Eigen::VectorXd& try_move(const Slot& slot, Move move) = 0;
  /// Accepts the slot that was tried last.
  virtual void accept(const Slot& slot, Move move) = 0;
};

}  // namespace cfduplex
