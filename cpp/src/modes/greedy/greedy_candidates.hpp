// The APs that the greedy scheduler weighs for one direction, with what each would add to the sums
// of that direction's UEs. A tile holds one AP per SIMD lane, as a run of packs called rows:
//
//   per UE          signal, interference    what the AP adds to them, but for the AP-AP link
//   per leak        heard × sent              its amplitude from one mate at one UE
//   per member      heard, sent               instead, for a crowd: a large group of mates
//   per uplink UE   exposure                downlink only: the interference that the AP causes
//                                           that UE, through the APs that receive
//
// Leaks count squared: (A + a)² = A² + a² + 2 A a. The interference rows hold a² + 2 A a, so each
// AP that is switched on adds to them. A crowd does that in linear time, without a row per pair.
#pragma once

#include <array>
#include <vector>

#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

struct GreedyTile {
  simd::Pack ap_or_infinity;  ///< Infinite where the lane is empty.
  /// Uplink: the interference from the transmitting APs. Downlink: the AP's own power.
  simd::Pack cross;
  /// The scores of switching each AP on: among the UEs of either direction, and in all.
  simd::Pack among_uplink, among_downlink, score;
  bool is_exact;                      ///< Otherwise among_uplink and score are upper bounds.
  std::array<int, simd::kLanes> aps;  ///< Valid indices in empty lanes too.
  simd::Pack* rows;
};

class GreedyCandidates {
 public:
  static constexpr int kSignal = 0;
  static constexpr int kInterference = 1;
  static constexpr int kUeRows = 2;
  /// Each direction is padded to a multiple of this with UEs whose rows are 0.
  static constexpr int kUeBlock = 4;
  static int padded(Places places) { return (places.size() + kUeBlock - 1) / kUeBlock * kUeBlock; }

  struct Spot {
    GreedyTile* tile;  ///< Null for an AP that is not among the candidates.
    int lane;
    /// The AP's entry of row r is at index r × kLanes.
    double* column() const { return reinterpret_cast<double*>(tile->rows) + lane; }
  };

  /// Starts empty. Allocates only when M or K changes, or for more leaks than ever before.
  void reset(const Terms& terms, Mode direction);

  /// With crowds, all APs must be added before any is switched on.
  bool has_crowds() const { return !crowds_.empty(); }
  int first_exposure_row() const { return first_exposure_row_; }
  Spot spot(int ap) const { return spots_[ap]; }
  GreedyTile* const* begin() const { return tiles_.data(); }
  GreedyTile* const* end() const {
    return tiles_.data() + (size_ + simd::kLanes - 1) / simd::kLanes;
  }

  /// A new tile with the first `count` of these APs. Its exposures are 0 and its scores not set.
  GreedyTile& add(std::array<int, simd::kLanes> aps, int count);
  /// The last candidate takes its place, so that the tiles stay full.
  void remove(int ap);
  /// Notes the leaks of an AP that is switched on, and removes it.
  void switch_on(int ap);

  /// Adds 2 A a for the A of the AP switched on last.
  void add_leak_products(GreedyTile& tile) {
    simd::Pack* const rows = tile.rows;
    const simd::Pack* leak_row = rows + first_leak_row_;
    for (const Leak& leak : leaks_) {
      double* target = reinterpret_cast<double*>(rows) + leak.target_offset;
      simd::store(target, simd::load(target) + *leak_row++ * leak.twice_last);
    }
    if (has_crowds()) add_crowd_products(rows);
  }

 private:
  struct Leak {
    const double *heard, *sent;    // columns of the terms
    int target_offset;             // of the interference row, in doubles
    double twice_last, twice_sum;  // of the APs switched on
  };
  struct Member {
    int place, target_row;
    double twice_last_heard, last_sent;
  };
  /// Up to this size, a group has a row per leak.
  static constexpr int kLargestSmallGroup = 4;
  /// A tile has a multiple of this many rows.
  static constexpr int kRowBlock = 8;

  void list_leaks();
  void fill_rows(GreedyTile& tile);
  void add_crowd_products(simd::Pack* rows);

  const Terms* terms_ = nullptr;
  Places places_;
  int first_leak_row_ = 0;
  int first_member_row_ = 0;
  int first_exposure_row_ = 0;
  int num_rows_ = 0;
  int size_ = 0;                    // lanes in use
  std::vector<GreedyTile*> tiles_;  // those in use first; only the last of them may not be full
  std::vector<GreedyTile> tile_storage_;
  std::vector<simd::Pack> row_storage_, scratch_;
  std::vector<Spot> spots_;  // by AP
  std::vector<Leak> leaks_;
  std::vector<Member> members_;
  std::vector<Places> crowds_;  // ranges of members_
};

}  // namespace cfduplex
