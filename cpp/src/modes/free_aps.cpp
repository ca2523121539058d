#include "modes/free_aps.hpp"

#include <algorithm>
#include <numeric>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void FreeAps::reset(const MrTerms& terms) {
  // Room for any traffic and pilots, so that later drops do not allocate.
  const std::size_t num_slots = terms.num_slots();
  const std::size_t most_links = (kLargestLinkedGroup - 1) * num_slots;
  const std::size_t most_rows =
      kHeaderRows + (kUeRows + 1) * (num_slots + 2 * kUeBlock) + most_links;
  tiles_.reserve(terms.num_rows() / kLanes * most_rows);
  links_.reserve(most_links);
  members_.reserve(num_slots);
  crowds_.reserve(num_slots);
  scratch_.resize(num_slots);

  links_.clear();
  members_.clear();
  crowds_.clear();
  const int row = lay_out(terms, terms.uplink(), kHeaderRows, uplink_);
  first_exposure_row_ = lay_out(terms, terms.downlink(), row, downlink_);
  first_link_row_ = first_exposure_row_ + uplink_.num_ues;
  first_member_row_ = first_link_row_ + static_cast<int>(links_.size());
  tile_rows_ = first_member_row_ + 2 * static_cast<int>(members_.size());
  tiles_.resize(
      std::max(tiles_.size(), static_cast<std::size_t>(terms.num_rows() / kLanes) * tile_rows_));

  size_ = terms.num_aps;
  ap_at_.assign(terms.num_rows(), 0);
  std::iota(ap_at_.begin(), ap_at_.begin() + size_, 0);
  for (int first = 0; first < size_; first += kLanes) fill_tile(terms, first);
}

/// Returns the first row after those of the side's UEs.
int FreeAps::lay_out(const MrTerms& terms, Slots slots, int first_row, Side& side) {
  const auto count = [](const auto& list) { return static_cast<int>(list.size()); };
  side.num_ues = (slots.size() + kUeBlock - 1) / kUeBlock * kUeBlock;
  side.first_row = first_row;
  side.links.begin = count(links_);
  side.crowds.begin = count(crowds_);
  for (int slot = slots.begin; slot < slots.end; ++slot) {
    const Slots group = terms.group[slot];
    const int target_row = first_row + (slot - slots.begin) * kUeRows + kInterference;
    if (group.size() > kLargestLinkedGroup) {
      if (slot == group.begin) crowds_.push_back({count(members_), count(members_) + group.size()});
      members_.push_back({slot, target_row, 0, 0});
      continue;
    }
    for (int mate = group.begin; mate < group.end - 1; ++mate) {
      links_.push_back({slot, mate < slot ? mate : mate + 1, target_row, 0});
    }
  }
  side.links.end = count(links_);
  side.crowds.end = count(crowds_);
  return first_row + side.num_ues * kUeRows;
}

void FreeAps::fill_tile(const MrTerms& terms, int first) {
  Pack* const rows = tile(first);
  const Eigen::Index stride = terms.num_rows();
  const auto reader = [&](const Eigen::MatrixXd& matrix) {
    return [top = &matrix(first, 0), stride](int slot) { return load(top + slot * stride); };
  };
  const auto own = reader(terms.own);
  const auto sent = reader(terms.sent);
  const auto noncoherent = reader(terms.noncoherent);

  std::fill_n(rows, kHeaderRows, Pack{});
  rows[kRadiated] = load(&terms.radiated[first]);
  std::fill(rows + first_exposure_row_, rows + first_link_row_, Pack{});
  const auto fill_side = [&](const Side& side, Slots slots) {
    Pack* row = rows + side.first_row;
    for (int slot = slots.begin; slot < slots.end; ++slot, row += kUeRows) {
      row[kSignal] = own(slot) * sent(slot);
      row[kInterference] = noncoherent(slot);
    }
    std::fill_n(row, (side.num_ues - slots.size()) * kUeRows, Pack{});
  };
  fill_side(uplink_, terms.uplink());
  fill_side(downlink_, terms.downlink());

  Pack* row = rows + first_link_row_;
  for (const Link& link : links_) {
    const Pack leak = own(link.slot) * sent(link.mate);
    *row++ = leak;
    rows[link.target_row] += leak * leak;
  }
  for (const Member& member : members_) {
    *row++ = own(member.slot);
    *row++ = sent(member.slot);
  }
  const Pack* member_rows = rows + first_member_row_;
  for (const Slots crowd : crowds_) {
    for_sums_over_mates(
        crowd, scratch_.data(),
        [&](int index) { return member_rows[2 * index + 1] * member_rows[2 * index + 1]; },
        [&](int index, Pack leak) {
          rows[members_[index].target_row] +=
              member_rows[2 * index] * member_rows[2 * index] * leak;
        });
  }
}

void FreeAps::take(int position, const Side& side) {
  double* taken = column(position);
  for (int index = side.links.begin; index < side.links.end; ++index) {
    links_[index].taken = 2 * taken[(first_link_row_ + index) * kLanes];
  }
  for (int crowd = side.crowds.begin; crowd < side.crowds.end; ++crowd) {
    for (int index = crowds_[crowd].begin; index < crowds_[crowd].end; ++index) {
      members_[index].taken_own = 2 * taken[(first_member_row_ + 2 * index) * kLanes];
      members_[index].taken_sent = taken[(first_member_row_ + 2 * index + 1) * kLanes];
    }
  }
  --size_;
  ap_at_[position] = ap_at_[size_];
  const double* last = column(size_);
  const int end = tile_rows_ * kLanes;
#pragma GCC unroll 8
  for (int index = 0; index < end; index += kLanes) taken[index] = last[index];
}

}  // namespace cfduplex
