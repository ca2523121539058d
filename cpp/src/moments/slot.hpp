#pragma once

#include <Eigen/Core>

#include "cfduplex/network.hpp"

namespace cfduplex {

/// What sets a slot apart from a neighbour.
struct Move {
  int ap = -1;     ///< It turns between uplink and downlink, unless this is −1.
  int place = -1;  ///< That UE rests or wakes, unless this is −1.
};

inline Mode opposite(Mode mode) { return mode == Mode::kUplink ? Mode::kDownlink : Mode::kUplink; }

/// The modes, and which of the active UEs take part.
struct Slot {
  /// Doing so again undoes it.
  void apply(Move move) {
    if (move.ap >= 0) modes[move.ap] = opposite(modes[move.ap]);
    if (move.place >= 0) awake[move.place] = 1 - awake[move.place];
  }

  Modes modes;
  Eigen::VectorXd awake;  ///< By place: 1, or 0 for a UE that rests.
};

}  // namespace cfduplex
