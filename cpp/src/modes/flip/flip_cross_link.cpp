#include "modes/flip/flip_cross_link.hpp"

#include <algorithm>
#include <array>

namespace cfduplex {
namespace {

/// The matrix product keeps the sums of kTrialAps APs for this many places in registers.
constexpr int kPlacesInRegisters = simd::kLanes;
constexpr int kPacksInRegisters = kTrialAps / simd::kLanes;

}  // namespace

using simd::kLanes;
using simd::kPadding;
using simd::Pack;

void FlipCrossLink::SignalList::reset(int capacity, const Terms& terms) {
  size = 0;
  width = simd::padded(terms.num_uplink);
  aps.resize((capacity + kRun - 1) / kRun * kRun);
  values.resize(static_cast<Eigen::Index>(aps.size()) * simd::padded(terms.num_places()));
}

void FlipCrossLink::SignalList::append(int ap, const double* signals) {
  double* to = width == 0 ? nullptr : at(size, 0);
  for (int place = 0; place < width; place += kPadding) {
    for (int lane = 0; lane < kPadding; lane += kLanes) {
      simd::store(to + place * kRun + lane, simd::load(signals + place + lane));
    }
  }
  aps[size++] = ap;
}

void FlipCrossLink::reset(const Terms& terms) {
  terms_ = &terms;
  receivers_.reset(terms.num_aps, terms);
  journal_.reset(terms.num_aps, terms);
  entry_of_receiver_.resize(terms.num_aps);
  exposures_.resize(Eigen::Index{terms.num_rows()} * simd::padded(terms.num_places()));
  // Small blocks waste less on flips that come in quick succession. Large ones make more use of
  // signals that have to come from beyond the cache.
  block_bits_ = terms.num_aps * terms.num_uplink < 50'000 ? 3 : 5;
  taken_in_.assign(((terms.num_aps - 1) >> block_bits_) + 1, kNeverSummed);
}

void FlipCrossLink::add_receiver(int ap, const double* signals) {
  if (terms_->ap_ap_gain == nullptr) return;
  entry_of_receiver_[ap] = receivers_.size;
  receivers_.append(ap, signals);
}

void FlipCrossLink::remove_receiver(int ap) {
  const int hole = entry_of_receiver_[ap];
  const int last = --receivers_.size;
  receivers_.aps[hole] = receivers_.aps[last];
  entry_of_receiver_[receivers_.aps[last]] = hole;
  for (int place = 0; place < receivers_.width; place += kLanes) {
    simd::store(receivers_.at(hole, place), simd::load(receivers_.at(last, place)));
  }
}

void FlipCrossLink::flip(int ap, bool receives, const double* signals) {
  if (terms_->ap_ap_gain == nullptr) return;
  if (journal_.size == static_cast<int>(journal_.aps.size())) catch_up_all();
  journal_.append(ap, signals);
  add_level(ap, receives ? -1 : 1);
  if (receives) {
    add_receiver(ap, signals);
  } else {
    remove_receiver(ap);
  }
}

void FlipCrossLink::add_level(int transmitter, double sign) {
  const int num_aps = terms_->num_aps;
  const double power = sign * terms_->radiated[transmitter];
  const double* gains = &(*terms_->ap_ap_gain)(0, transmitter);
  double* levels = levels_.data();
  const double without_itself = levels[transmitter];
  int ap = 0;
#pragma GCC unroll 4
  for (; ap + kLanes <= num_aps; ap += kLanes) {
    simd::store(levels + ap, simd::load(levels + ap) + power * simd::load(gains + ap));
  }
  for (; ap < num_aps; ++ap) levels[ap] += power * gains[ap];
  levels[transmitter] = without_itself;
}

void FlipCrossLink::renew_levels(const Modes& modes) {
  levels_.setZero(terms_->num_rows());
  if (terms_->ap_ap_gain == nullptr) return;
  transmitters_.resize(modes.size());
  int count = 0;
  for (int ap = 0; ap < terms_->num_aps; ++ap) {
    // Without branches, which a schedule's pattern would defeat.
    transmitters_[count] = ap;
    count += static_cast<int>(modes[ap] == Mode::kDownlink);
  }
  for (int index = 0; index < count; ++index) add_level(transmitters_[index], 1);
}

void FlipCrossLink::renew_exposures(int place) {
  if (terms_->ap_ap_gain == nullptr) return;
  catch_up_all();
  for (int ap = 0; ap < terms_->num_aps; ++ap) column(ap)[place * kTrialAps] = 0;
  for (int entry = 0; entry < receivers_.size; ++entry) {
    const double signal = *receivers_.at(entry, place);
    if (signal == 0) continue;
    const int receiver = receivers_.aps[entry];
    for (int ap = 0; ap < terms_->num_aps; ++ap) {
      if (ap == receiver) continue;
      column(ap)[place * kTrialAps] += signal * (*terms_->ap_ap_gain)(receiver, ap);
    }
  }
}

void FlipCrossLink::catch_up_all() {
  for (int block = 0; block < static_cast<int>(taken_in_.size()); ++block) {
    catch_up(block);
    taken_in_[block] = 0;
  }
  journal_.size = 0;
}

void FlipCrossLink::catch_up(int block) {
  const bool is_first = taken_in_[block] == kNeverSummed;
  if (is_first) {
    const int end = std::min((block + 1) << block_bits_, terms_->num_rows());
    std::fill(column(block << block_bits_), column(end), 0);
  }
  SignalList& list = is_first ? receivers_ : journal_;
  for (int begin = is_first ? 0 : taken_in_[block]; begin < list.size && list.width != 0;) {
    const int end = std::min(list.size, (begin / SignalList::kRun + 1) * SignalList::kRun);
    take_in(block, list, begin, end);
    begin = end;
  }
  taken_in_[block] = journal_.size;
}

/// Adds the entries from `begin` to `end`, which lie in one run, to the block's exposures.
void FlipCrossLink::take_in(int block, SignalList& list, int begin, int end) {
  const Terms& terms = *terms_;
  const Eigen::Index count = end - begin;
  const Eigen::Index width = list.width;
  const int* const receivers = &list.aps[begin];
  const double* const run = list.at(begin, 0);
  const int end_ap = std::min((block + 1) << block_bits_, terms.num_aps);
  for (int first = block << block_bits_; first < end_ap; first += kTrialAps) {
    std::array<const double*, kTrialAps> columns;
    columns[0] = &(*terms.ap_ap_gain)(0, first);
    for (int index = 1; index < kTrialAps; ++index) {
      columns[index] = columns[index - 1] + (first + index < terms.num_aps ? terms.num_aps : 0);
    }
    std::array<std::array<Pack, kPacksInRegisters>, SignalList::kRun> gains;
    for (Eigen::Index entry = 0; entry < count; ++entry) {
      const int receiver = receivers[entry];
      for (int pack = 0; pack < kPacksInRegisters; ++pack) {
        gains[entry][pack] =
            simd::generate([&](int lane) { return columns[pack * kLanes + lane][receiver]; });
      }
      const auto itself = static_cast<unsigned>(receiver - first);
      if (itself < kTrialAps) gains[entry][itself / kLanes][itself % kLanes] = 0;
    }

    double* exposures = column(first);
    for (Eigen::Index place = 0; place < width; place += kPlacesInRegisters) {
      const double* signals =
          run + (place & -kPadding) * SignalList::kRun + (place & (kPadding - 1));
      std::array<std::array<Pack, kPlacesInRegisters>, kPacksInRegisters> sums;
      const auto for_each_sum = [&](auto visit) {
#pragma GCC unroll 8
        for (int row = 0; row < kPlacesInRegisters; ++row) {
#pragma GCC unroll 8
          for (int pack = 0; pack < kPacksInRegisters; ++pack) visit(sums[pack][row], pack, row);
        }
      };
      for_each_sum([&](Pack& sum, int pack, int row) {
        sum = simd::load(exposures + row * kTrialAps + pack * kLanes);
      });
#pragma GCC unroll 4
      for (Eigen::Index entry = 0; entry < count; ++entry) {
        for_each_sum([&](Pack& sum, int pack, int row) {
          sum += signals[entry * kPadding + row] * gains[entry][pack];
        });
      }
      for_each_sum([&](Pack& sum, int pack, int row) {
        simd::store(exposures + row * kTrialAps + pack * kLanes, sum);
      });
      exposures += kPlacesInRegisters * kTrialAps;
    }
  }
}

}  // namespace cfduplex
