// Greedy scheduling on the exact MR objective, in O(M K) per step however many UEs share a pilot.
//
// For each free AP and UE it caches what switching the AP on would add to the UE's signal
// amplitude and to its interference. The free APs are kept contiguous, one per lane of a tile.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "cfduplex/poll.hpp"
#include "modes/utility.hpp"
#include "se/mr_terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

class Greedy {
 public:
  /// Sees each step's choice and, by UE, the SINRs that follow from the cached sums.
  using Observer = std::function<void(int step, int ap, Mode mode, const Eigen::VectorXd& sinr)>;

  void run(const MrTerms& terms, const Utility& utility, const Poll& poll, Modes& modes,
           const Observer& observer = {});

  /// The UEs of one direction, with their sums over the APs that are on.
  struct Side {
    Slots slots;
    int first_row = 0;  // rows of UE i start at first_row + i × (rows per UE)
    Eigen::VectorXd signal, interference;
    // What a scoring rule derives from those in each step
    Eigen::VectorXd floored, total, present;
    std::vector<Slots> groups;  // groups of mates, as ranges of mate_slot_
  };

 private:
  struct Choice {
    int position;
    Mode mode;
  };

  template <class Rule>
  bool run_with(const Poll& poll, Modes& modes, const Observer& observer);
  void lay_out();
  void fill_tiles();
  template <class Rule, Mode Added>
  bool rescore(int added_ap);
  void update_mates(const Side& side, simd::Pack* tile);
  Choice choose() const;
  void switch_on(const Choice& choice);
  void remove(int position);
  Eigen::VectorXd cached_sinr() const;

  simd::Pack* tile_of(int position) {
    return &tiles_[static_cast<std::size_t>(position / simd::kLanes) * tile_rows_];
  }

  const MrTerms* terms_ = nullptr;
  const Utility* utility_ = nullptr;
  Side uplink_, downlink_;
  int num_free_ = 0;
  int tile_rows_ = 0;
  int first_mate_row_ = 0;
  std::vector<simd::Pack> tiles_;
  std::vector<int> ap_at_;  // by position
  std::vector<simd::Pack> uplink_score_, downlink_score_;
  double best_score_ = 0;
  // The slots that have mates, and the row of each one's interference
  std::vector<int> mate_slot_, mate_target_row_;
  // Terms of the AP switched on last
  std::vector<double> added_signal_, added_own_, added_sent_;
  std::vector<simd::Pack> scratch_;
};

}  // namespace cfduplex
