// The greedy scheduler's cache: what each AP that is still off would add to each UE's sums.
//
// These APs are kept contiguous, one per lane of a tile. A tile is a run of packs, called rows.
#pragma once

#include <vector>

#include "modes/mates.hpp"
#include "se/mr_terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

class FreeAps {
 public:
  // A tile starts with these rows, ...
  static constexpr int kCrossLevel = 0;  ///< interference from the transmitting APs
  static constexpr int kRadiated = 1;    ///< the AP's own power, should it transmit
  static constexpr int kReceiveScore = 2;
  static constexpr int kTransmitScore = 3;  ///< among the downlink UEs
  static constexpr int kDisturbScore = 4;   ///< of transmitting, among the uplink UEs
  static constexpr int kHeaderRows = 5;
  // ... goes on with these for each UE, ...
  static constexpr int kSignal = 0;
  static constexpr int kInterference = 1;  ///< without the AP-AP link
  static constexpr int kUeRows = 2;
  // ... then has, for each uplink UE, what the AP adds to its interference by transmitting, and
  // ends with the rows of the mates.

  /// Each direction is padded to a multiple of this with UEs whose rows are 0.
  static constexpr int kUeBlock = 4;

  /// The rows of one direction.
  struct Side {
    int num_ues = 0;
    int first_row = 0;
    Slots links;   // range of links_
    Slots crowds;  // range of crowds_
  };

  /// Starts with all APs. Allocates only when M or K changes.
  void reset(const MrTerms& terms);

  int size() const { return size_; }
  const Side& uplink() const { return uplink_; }
  const Side& downlink() const { return downlink_; }
  int first_exposure_row() const { return first_exposure_row_; }
  /// The APs from `position` on.
  const int* aps(int position) const { return &ap_at_[position]; }
  simd::Pack* tile(int position) {
    return &tiles_[static_cast<std::size_t>(position / simd::kLanes) * tile_rows_];
  }
  /// One AP's entries: that of row r is at index r × kLanes.
  double* column(int position) {
    return reinterpret_cast<double*>(tile(position)) + position % simd::kLanes;
  }

  /// Removes an AP that is switched on for `side`. The last one takes its position.
  void take(int position, const Side& side);

  /// A mate's amplitude counts squared, so the AP taken last leaves a product with every free AP.
  void add_coherent_terms(const Side& side, simd::Pack* rows) {
    const simd::Pack* link_rows = rows + first_link_row_;
    const Link* links = links_.data();
    link_rows += side.links.begin;
    for (const Link *link = links + side.links.begin, *end = links + side.links.end; link != end;
         ++link) {
      rows[link->target_row] += *link_rows++ * link->taken;
    }
    for (int crowd = side.crowds.begin; crowd < side.crowds.end; ++crowd) {
      const simd::Pack* member_rows = rows + first_member_row_;
      const Member* members = members_.data();
      for_sums_over_mates(
          crowds_[crowd], scratch_.data(),
          [&](int index) { return member_rows[2 * index + 1] * members[index].taken_sent; },
          [&](int index, simd::Pack leak) {
            rows[members[index].target_row] +=
                member_rows[2 * index] * members[index].taken_own * leak;
          });
    }
  }

 private:
  /// Small groups of mates have one row, own × sent, per ordered pair.
  struct Link {
    int slot, mate, target_row;
    double taken;
  };
  /// Larger groups, crowds, have the two rows own and sent per member.
  struct Member {
    int slot, target_row;
    double taken_own, taken_sent;
  };
  static constexpr int kLargestLinkedGroup = 4;

  int lay_out(const MrTerms& terms, Slots slots, int first_row, Side& side);
  void fill_tile(const MrTerms& terms, int first);

  int size_ = 0;
  int tile_rows_ = 0;
  int first_exposure_row_ = 0;
  int first_link_row_ = 0;
  int first_member_row_ = 0;
  Side uplink_, downlink_;
  std::vector<simd::Pack> tiles_;
  std::vector<int> ap_at_;
  std::vector<Link> links_;
  std::vector<Member> members_;
  std::vector<Slots> crowds_;  // ranges of members_
  std::vector<simd::Pack> scratch_;
};

}  // namespace cfduplex
