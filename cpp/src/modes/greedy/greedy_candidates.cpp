#include "modes/greedy/greedy_candidates.hpp"

#include <algorithm>
#include <cmath>

#include "modes/mates.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::Pack;

void GreedyCandidates::reset(const Terms& terms, Mode direction) {
  terms_ = &terms;
  places_ = direction == Mode::kUplink ? terms.uplink() : terms.downlink();
  // Room for any traffic and pilots, so that later drops do not allocate.
  const std::size_t num_places = terms.num_places();
  const std::size_t num_tiles = terms.num_rows() / kLanes;
  const std::size_t most_leaks = (kLargestSmallGroup - 1) * num_places;
  row_storage_.reserve(num_tiles *
                       (kUeRows * (num_places + 2 * kUeBlock) + most_leaks + kRowBlock));
  leaks_.reserve(most_leaks);
  members_.reserve(num_places);
  crowds_.reserve(num_places);
  scratch_.resize(num_places);

  list_leaks();
  first_leak_row_ = kUeRows * padded(places_);
  first_member_row_ = first_leak_row_ + static_cast<int>(leaks_.size());
  first_exposure_row_ = first_member_row_ + 2 * static_cast<int>(members_.size());
  const int num_exposures = direction == Mode::kUplink ? 0 : padded(terms.uplink());
  num_rows_ = (first_exposure_row_ + num_exposures + kRowBlock - 1) / kRowBlock * kRowBlock;

  row_storage_.resize(std::max(row_storage_.size(), num_tiles * num_rows_));
  tile_storage_.resize(num_tiles);
  tiles_.resize(num_tiles);
  for (std::size_t index = 0; index < num_tiles; ++index) {
    tiles_[index] = &tile_storage_[index];
    tiles_[index]->rows = row_storage_.data() + index * num_rows_;
  }
  spots_.assign(terms.num_aps, {nullptr, 0});
  size_ = 0;
}

void GreedyCandidates::list_leaks() {
  const Terms& terms = *terms_;
  leaks_.clear();
  members_.clear();
  crowds_.clear();
  for (int place = places_.begin; place < places_.end; ++place) {
    const Places group = terms.group[place];
    const int target_row = (place - places_.begin) * kUeRows + kInterference;
    if (terms.is_product && group.size() > kLargestSmallGroup) {
      const int first = static_cast<int>(members_.size());
      if (place == group.begin) crowds_.push_back({first, first + group.size()});
      members_.push_back({place, target_row, 0, 0});
      continue;
    }
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      leaks_.push_back({&terms.heard(0, place), &terms.sent(0, terms.leak_column(place, index)),
                        target_row * kLanes, 0, 0});
    }
  }
}

GreedyTile& GreedyCandidates::add(std::array<int, kLanes> aps, int count) {
  const int num_full = size_ / kLanes;
  if (size_ % kLanes != 0) std::swap(tiles_[num_full], tiles_[num_full + 1]);
  GreedyTile& tile = *tiles_[num_full];
  size_ += kLanes;
  for (int lane = 0; lane < count; ++lane) spots_[aps[lane]] = {&tile, lane};
  tile.aps = aps;
  tile.ap_or_infinity = simd::lane_numbers() < static_cast<double>(count)
                            ? simd::generate([&](int lane) { return 1.0 * aps[lane]; })
                            : simd::broadcast(HUGE_VAL);
  fill_rows(tile);
  return tile;
}

void GreedyCandidates::fill_rows(GreedyTile& tile) {
  const Terms& terms = *terms_;
  std::array<Eigen::Index, kLanes> aps{};
  std::copy(tile.aps.begin(), tile.aps.end(), aps.begin());
  const auto gather = [&](const double* column) {
    return simd::generate([&](int lane) { return column[aps[lane]]; });
  };
  Pack* const rows = tile.rows;
  Pack* row = rows;
  const Eigen::Index stride = terms.num_rows();
  const double* const heard = terms.heard.data();
  const double* const sent = terms.sent.data();
  const double* const noncoherent = terms.noncoherent.data();
  for (Eigen::Index top = places_.begin * stride, end = places_.end * stride; top != end;
       top += stride) {
    row[kSignal] = gather(heard + top) * gather(sent + top);
    row[kInterference] = gather(noncoherent + top);
    row += kUeRows;
  }
  while (row != rows + first_leak_row_) *row++ = Pack{};
  for (const Leak& leak : leaks_) {
    const Pack amplitude = gather(leak.heard) * gather(leak.sent);
    *row++ = amplitude;
    rows[leak.target_offset / kLanes] += amplitude * (amplitude + leak.twice_sum);
  }
  for (const Member& member : members_) {
    *row++ = gather(&terms.heard(0, member.place));
    *row++ = gather(&terms.sent(0, member.place));
  }
  std::fill(row, rows + num_rows_, Pack{});
  const Pack* member_rows = rows + first_member_row_;
  for (const Places crowd : crowds_) {
    for_sums_over_mates(
        crowd, scratch_.data(),
        [&](int index) { return member_rows[2 * index + 1] * member_rows[2 * index + 1]; },
        [&](int index, Pack leak) {
          rows[members_[index].target_row] +=
              member_rows[2 * index] * member_rows[2 * index] * leak;
        });
  }
}

void GreedyCandidates::add_crowd_products(Pack* rows) {
  const Pack* member_rows = rows + first_member_row_;
  const Member* members = members_.data();
  for (const Places crowd : crowds_) {
    for_sums_over_mates(
        crowd, scratch_.data(),
        [&](int index) { return member_rows[2 * index + 1] * members[index].last_sent; },
        [&](int index, Pack leak) {
          rows[members[index].target_row] +=
              member_rows[2 * index] * members[index].twice_last_heard * leak;
        });
  }
}

void GreedyCandidates::switch_on(int ap) {
  const double* entry = spots_[ap].column() + first_leak_row_ * kLanes;
  for (Leak& leak : leaks_) {
    leak.twice_last = 2 * *entry;
    leak.twice_sum += leak.twice_last;
    entry += kLanes;
  }
  for (Member& member : members_) {
    member.twice_last_heard = 2 * entry[0];
    member.last_sent = entry[kLanes];
    entry += 2 * kLanes;
  }
  remove(ap);
}

void GreedyCandidates::remove(int ap) {
  const Spot hole = spots_[ap];
  if (hole.tile == nullptr) return;
  --size_;
  GreedyTile& to = *hole.tile;
  GreedyTile& from = *tiles_[size_ / kLanes];
  const int last = size_ % kLanes;
  if (from.ap_or_infinity[last] != HUGE_VAL) spots_[from.aps[last]] = hole;
  to.aps[hole.lane] = from.aps[last];
  to.ap_or_infinity[hole.lane] = from.ap_or_infinity[last];
  from.ap_or_infinity[last] = HUGE_VAL;
  to.cross[hole.lane] = from.cross[last];
  to.among_uplink[hole.lane] = from.among_uplink[last];
  to.among_downlink[hole.lane] = from.among_downlink[last];
  double* target = hole.column();
  const double* source = Spot{&from, last}.column();
  for (const double* end = source + num_rows_ * kLanes; source != end;) {
    for (int row = 0; row < kRowBlock; ++row, source += kLanes, target += kLanes) *target = *source;
  }
}

}  // namespace cfduplex
