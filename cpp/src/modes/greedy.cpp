#include "modes/greedy.hpp"

#include <cmath>
#include <numeric>

#include "modes/greedy_rules.hpp"
#include "modes/mates.hpp"

namespace cfduplex {
namespace {

using simd::kLanes;
using simd::Pack;

// A tile starts with these rows, ...
constexpr int kCrossLevel = 0;    // interference from the transmitting APs
constexpr int kRadiated = 1;      // the AP's own power, should it transmit
constexpr int kDownlinkGain = 2;  // its score among the downlink UEs, which uplink steps leave
constexpr int kHeaderRows = 3;
// ... goes on with these for each UE, ...
constexpr int kSignal = 0;
constexpr int kInterference = 1;
constexpr int kExposure = 2;  // uplink UEs only: what the AP adds by transmitting
constexpr int kUplinkRows = 3;
constexpr int kDownlinkRows = 2;
// ... and ends with these for each UE that has mates.
constexpr int kOwn = 0;
constexpr int kSent = 1;
constexpr int kMateRows = 2;

/// Scores this close are tied, so that rounding does not decide between equal APs.
constexpr double kTieTolerance = 2e-14;

Pack lane_numbers() {
  return simd::generate([](int lane) { return static_cast<double>(lane); });
}

}  // namespace

void Greedy::run(const MrTerms& terms, const Utility& utility, const Poll& poll, Modes& modes,
                 const Observer& observer) {
  terms_ = &terms;
  utility_ = &utility;
  modes.resize(terms.num_aps);
  if (utility.is_plain() && run_with<ProductRule>(poll, modes, observer)) return;
  run_with<UtilityRule>(poll, modes, observer);
}

/// False if the scores left the range in which the rule is accurate.
template <class Rule>
bool Greedy::run_with(const Poll& poll, Modes& modes, const Observer& observer) {
  lay_out();
  fill_tiles();
  const bool is_slow = tiles_.size() > 4096;
  if (!rescore<Rule, Mode::kOff>(0) || best_score_ < Rule::kLowestFirstScore) return false;
  for (int step = 0; num_free_ > 0; ++step) {
    if (is_slow) poll();
    const Choice choice = choose();
    const int ap = ap_at_[choice.position];
    modes[ap] = choice.mode;
    switch_on(choice);
    remove(choice.position);
    if (observer) observer(step, ap, choice.mode, cached_sinr());
    const bool in_range = choice.mode == Mode::kUplink ? rescore<Rule, Mode::kUplink>(ap)
                                                       : rescore<Rule, Mode::kDownlink>(ap);
    if (!in_range) return false;
  }
  return true;
}

void Greedy::lay_out() {
  const MrTerms& terms = *terms_;
  const int num_slots = terms.num_slots();
  mate_slot_.reserve(num_slots);
  mate_target_row_.reserve(num_slots);
  mate_slot_.clear();
  mate_target_row_.clear();
  int row = kHeaderRows;
  const auto lay_out_side = [&](Side& side, Slots slots, int rows_per_ue) {
    side.slots = slots;
    side.first_row = row;
    for (Eigen::VectorXd* sums :
         {&side.signal, &side.interference, &side.floored, &side.total, &side.present}) {
      sums->setZero(num_slots + kChunk);
    }
    side.interference.head(slots.size()) = terms.floor.segment(slots.begin, slots.size());
    side.groups.reserve(num_slots);
    side.groups.clear();
    for (int slot = slots.begin; slot < slots.end; ++slot, row += rows_per_ue) {
      const Slots group = terms.group[slot];
      if (group.size() == 1) continue;
      const auto index = static_cast<int>(mate_slot_.size());
      if (slot == group.begin) side.groups.push_back({index, index + group.size()});
      mate_slot_.push_back(slot);
      mate_target_row_.push_back(row + kInterference);
    }
  };
  lay_out_side(uplink_, terms.uplink(), kUplinkRows);
  lay_out_side(downlink_, terms.downlink(), kDownlinkRows);
  first_mate_row_ = row;
  tile_rows_ = row + kMateRows * static_cast<int>(mate_slot_.size());

  const std::size_t num_tiles = terms.num_rows() / kLanes;
  // Sized for any traffic and pilots, so that later drops do not allocate.
  tiles_.resize(num_tiles * (kHeaderRows + (kUplinkRows + kMateRows) * num_slots));
  uplink_score_.resize(num_tiles);
  downlink_score_.resize(num_tiles);
  scratch_.resize(num_slots);
  for (auto* terms_of_added : {&added_signal_, &added_own_, &added_sent_}) {
    terms_of_added->resize(num_slots);
  }
  num_free_ = terms.num_aps;
  ap_at_.assign(terms.num_rows(), 0);
  std::iota(ap_at_.begin(), ap_at_.begin() + num_free_, 0);
}

void Greedy::fill_tiles() {
  const MrTerms& terms = *terms_;
  for (int first = 0; first < num_free_; first += kLanes) {
    Pack* tile = tile_of(first);
    tile[kCrossLevel] = Pack{};
    tile[kRadiated] = simd::load(&terms.radiated[first]);
    Pack* rows = tile + kHeaderRows;
    const int num_uplink = terms.num_uplink;
    for_lone_ap_terms(terms, first, scratch_.data(), [&](int slot, Pack signal, Pack interference) {
      Pack* ue_rows = rows + kDownlinkRows * slot + std::min(slot, num_uplink);
      ue_rows[kSignal] = signal;
      ue_rows[kInterference] = interference;
    });
    for (int ue = 0; ue < num_uplink; ++ue) rows[kUplinkRows * ue + kExposure] = Pack{};
    rows = tile + first_mate_row_;
    for (const int slot : mate_slot_) {
      rows[kOwn] = simd::load(&terms.own(first, slot));
      rows[kSent] = simd::load(&terms.sent(first, slot));
      rows += kMateRows;
    }
  }
}

// Each leaked amplitude is squared, so the AP just added leaves a cross term with every free AP.
inline void Greedy::update_mates(const Side& side, Pack* tile) {
  const Pack* rows = tile + first_mate_row_;
  const double* added_own = added_own_.data();
  const double* added_sent = added_sent_.data();
  const int* target_row = mate_target_row_.data();
  for (const Slots group : side.groups) {
    for_sums_over_mates(
        group, scratch_.data(),
        [&](int mate) { return rows[kMateRows * mate + kSent] * added_sent[mate]; },
        [&](int mate, Pack leak) {
          tile[target_row[mate]] += rows[kMateRows * mate + kOwn] * added_own[mate] * leak;
        });
  }
}

/// Brings the tiles up to date with the AP just added, and scores both modes of each free AP.
template <class Rule, Mode Added>
bool Greedy::rescore(int added_ap) {
  Rule::prepare(*utility_, uplink_);
  if (Added != Mode::kUplink) Rule::prepare(*utility_, downlink_);
  const Eigen::MatrixXd* ap_ap_gain = terms_->ap_ap_gain;
  const int num_uplink = uplink_.slots.size();
  const int num_downlink = downlink_.slots.size();
  const Pack unavailable = simd::broadcast(-HUGE_VAL);
  Pack best = unavailable;
  Pack checksum{};
  for (int first = 0; first < num_free_; first += kLanes) {
    Pack* tile = tile_of(first);
    const int* aps = &ap_at_[first];
    Pack coupling{};
    if (Added == Mode::kUplink) {
      update_mates(uplink_, tile);
      if (ap_ap_gain != nullptr) {
        coupling = tile[kRadiated] *
                   simd::generate([&](int lane) { return (*ap_ap_gain)(added_ap, aps[lane]); });
      }
    } else if (Added == Mode::kDownlink) {
      update_mates(downlink_, tile);
      if (ap_ap_gain != nullptr) {
        tile[kCrossLevel] += terms_->radiated[added_ap] * simd::generate([&](int lane) {
                               return (*ap_ap_gain)(aps[lane], added_ap);
                             });
      }
    }

    if (Added != Mode::kUplink) {
      Rule transmitting(*utility_, downlink_);
      const Pack* rows = tile + downlink_.first_row;
      for (int begin = 0; begin < num_downlink; begin += kChunk) {
        const int end = std::min(begin + kChunk, num_downlink);
        for (int ue = begin; ue < end; ++ue, rows += kDownlinkRows) {
          transmitting.add(ue, rows[kSignal] + downlink_.signal[ue],
                           rows[kInterference] + downlink_.floored[ue]);
        }
        transmitting.end_chunk(begin);
      }
      tile[kDownlinkGain] = transmitting.score();
    }

    Rule receiving(*utility_, uplink_);
    Rule disturbing(*utility_, uplink_);
    const Pack cross_level = tile[kCrossLevel];
    Pack* rows = tile + uplink_.first_row;
    for (int begin = 0; begin < num_uplink; begin += kChunk) {
      const int end = std::min(begin + kChunk, num_uplink);
      for (int ue = begin; ue < end; ++ue, rows += kUplinkRows) {
        receiving.add(ue, rows[kSignal] + uplink_.signal[ue],
                      rows[kInterference] + uplink_.floored[ue] + rows[kSignal] * cross_level);
        if (Added == Mode::kUplink) rows[kExposure] += added_signal_[ue] * coupling;
        disturbing.add_interference(ue, rows[kExposure]);
      }
      receiving.end_chunk(begin);
      disturbing.end_chunk(begin);
    }

    const auto is_free = lane_numbers() < static_cast<double>(num_free_ - first);
    const Pack as_downlink = Rule::combine(tile[kDownlinkGain], disturbing.score());
    checksum += is_free ? receiving.score() + as_downlink : Pack{};
    const int index = first / kLanes;
    uplink_score_[index] = is_free ? receiving.score() : unavailable;
    downlink_score_[index] = is_free ? as_downlink : unavailable;
    best = simd::max(best, simd::max(uplink_score_[index], downlink_score_[index]));
  }
  best_score_ = simd::largest(best);
  return std::isfinite(simd::sum(checksum));
}

// Among the best, the lowest key: uplink before downlink, then by AP. The key ends in the position.
Greedy::Choice Greedy::choose() const {
  constexpr int kDownlinkKey = kMaxAps * kMaxAps;
  const double lowest_tied = best_score_ - kTieTolerance * std::abs(best_score_);
  Pack lowest = simd::broadcast(2 * kDownlinkKey);
  for (int first = 0; first < num_free_; first += kLanes) {
    const Pack key = kMaxAps * simd::load_integers(&ap_at_[first]) +
                     (lane_numbers() + static_cast<double>(first));
    const int index = first / kLanes;
    lowest = uplink_score_[index] >= lowest_tied ? simd::min(lowest, key) : lowest;
    lowest = downlink_score_[index] >= lowest_tied ? simd::min(lowest, key + kDownlinkKey) : lowest;
  }
  const auto key = static_cast<int>(simd::smallest(lowest));
  return {key % kMaxAps, key < kDownlinkKey ? Mode::kUplink : Mode::kDownlink};
}

void Greedy::switch_on(const Choice& choice) {
  const double* column =
      reinterpret_cast<const double*>(tile_of(choice.position)) + choice.position % kLanes;
  const auto at = [&](int row) { return column[row * kLanes]; };
  const bool is_uplink = choice.mode == Mode::kUplink;
  if (is_uplink) {
    const double cross_level = at(kCrossLevel);
    for (int ue = 0, row = uplink_.first_row; ue < uplink_.slots.size(); ++ue, row += kUplinkRows) {
      const double signal = at(row + kSignal);
      added_signal_[ue] = signal;
      uplink_.signal[ue] += signal;
      uplink_.interference[ue] += at(row + kInterference) + signal * cross_level;
    }
  } else {
    for (int ue = 0, row = uplink_.first_row; ue < uplink_.slots.size(); ++ue, row += kUplinkRows) {
      uplink_.interference[ue] += at(row + kExposure);
    }
    for (int ue = 0, row = downlink_.first_row; ue < downlink_.slots.size();
         ++ue, row += kDownlinkRows) {
      downlink_.signal[ue] += at(row + kSignal);
      downlink_.interference[ue] += at(row + kInterference);
    }
  }
  const std::vector<Slots>& groups = (is_uplink ? uplink_ : downlink_).groups;
  if (groups.empty()) return;
  for (int mate = groups.front().begin; mate < groups.back().end; ++mate) {
    added_own_[mate] = 2 * at(first_mate_row_ + kMateRows * mate + kOwn);
    added_sent_[mate] = at(first_mate_row_ + kMateRows * mate + kSent);
  }
}

// The last free AP takes the place.
void Greedy::remove(int position) {
  const int last = --num_free_;
  ap_at_[position] = ap_at_[last];
  double* to = reinterpret_cast<double*>(tile_of(position)) + position % kLanes;
  const double* from = reinterpret_cast<const double*>(tile_of(last)) + last % kLanes;
  for (int row = 0; row < tile_rows_; ++row) to[row * kLanes] = from[row * kLanes];
}

Eigen::VectorXd Greedy::cached_sinr() const {
  Eigen::VectorXd sinr(terms_->num_slots());
  for (const Side* side : {&uplink_, &downlink_}) {
    for (int ue = 0; ue < side->slots.size(); ++ue) {
      sinr[terms_->ue[side->slots.begin + ue]] = sinr_of(side->signal[ue], side->interference[ue]);
    }
  }
  return sinr;
}

}  // namespace cfduplex
