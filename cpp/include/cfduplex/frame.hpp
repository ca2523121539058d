#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"

namespace cfduplex {

/// Limit on min_se, in bit/s/Hz, and on min_tdd_share.
inline constexpr double kMaxFloor = 1e6;

/// One set of modes and of active UEs, with its share of the time.
struct FrameSlot {
  double share = 0;
  Modes modes;
  Flags active;        ///< (K)
  Eigen::VectorXd se;  ///< (K) while the slot lasts, in bit/s/Hz.
};

/// With time sharing or traffic, the shares of the time in which each AP radiates, (M), and in
/// which each UE takes part, (K). Otherwise empty.
struct Airtime {
  Eigen::VectorXd aps, ues;
};

struct Frame {
  /// By falling share, which adds up to 1. Empty without time sharing.
  std::vector<FrameSlot> slots;
  /// Whether each active UE has its floor, also under power control. For a sampled scheme that
  /// holds on the realizations that the frame or the powers were chosen on, and so on the reported
  /// ones to within the sampling error.
  bool meets_min_se = true;
};

}  // namespace cfduplex
