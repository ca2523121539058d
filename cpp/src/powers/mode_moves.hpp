// Ranks the changes of one AP's mode by what they promise for a power objective. Each UE's SE
// counts at its price from power control, which includes the multiplier of its floor. The SEs are
// those of a plain closed form at the present powers, so the ranking is only a guide.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/power.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/prepared.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class ModeMoves {
 public:
  /// `may_turn` allows uplink and downlink. Otherwise an AP that is on takes both directions.
  void reset(int num_aps, bool may_turn, bool may_switch_off);
  /// `prices` are those of PowerOptimizer.
  void rank(const Prepared& prepared, const Modes& modes, const PowerOptions& power,
            const Eigen::VectorXd& prices, const Poll& poll);
  /// Makes the first move, and up to `most` in all while they promise a gain. Returns their number.
  int apply(int most, Modes& modes) const;
  /// Leaves the first move out from now on.
  void bar_first();

 private:
  struct Ranked {
    double gain = 0;
    int ap = 0;
    Mode mode = Mode::kOff;
  };

  std::vector<unsigned> open_;  // By AP: a bit for each mode that it may move to
  std::vector<Ranked> ranked_;  // Each AP's best move, the best first
  Eigen::VectorXd weights_;
  Utility utility_;
  RunningSums sums_;
};

}  // namespace cfduplex
