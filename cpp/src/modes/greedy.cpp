#include "modes/greedy.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace cfduplex {
namespace {

using simd::kLanes;
using simd::Pack;

/// Scores this close are tied, so that rounding does not decide between equal APs.
constexpr double kTieTolerance = 2e-14;

void start_sums(const MrTerms& terms, const Utility& utility, Slots slots, GreedySums& sums) {
  UeChunk padding;
  padding.interference.fill(1);
  sums.reserve(terms.num_slots() / UeChunk::kSize + 1);
  sums.assign((slots.size() + UeChunk::kSize - 1) / UeChunk::kSize, padding);
  for (int ue = 0; ue < slots.size(); ++ue) {
    UeChunk& chunk = sums[ue / UeChunk::kSize];
    chunk.interference[ue % UeChunk::kSize] = terms.floor[slots.begin + ue];
    chunk.weight[ue % UeChunk::kSize] = utility.weights()[slots.begin + ue];
  }
}

/// Calls `visit(chunk, index in the chunk, index in the side)` for each UE, and `finish(chunk)`.
template <class Visit, class Finish>
[[gnu::always_inline]] inline void for_each_ue(GreedySums& sums, int num_ues, Visit visit,
                                               Finish finish) {
  UeChunk* chunk = sums.data();
  for (Eigen::Index first = 0; first < num_ues; first += UeChunk::kSize, ++chunk) {
    // Unrolled whole, so that all addresses are constant offsets.
#pragma GCC unroll 16
    for (int ue = 0; ue < UeChunk::kSize; ++ue) {
      if (ue % FreeAps::kUeBlock == 0 && ue != 0 && first + ue >= num_ues) break;
      visit(*chunk, ue, first + ue);
    }
    finish(*chunk);
  }
}

/// Adds one AP's column of a side's rows to the sums, with the AP-AP interference `level`.
template <class Keep>
void add_column(const double* column, int num_ues, double level, GreedySums& sums, Keep keep) {
  for_each_ue(
      sums, num_ues,
      [&](UeChunk& chunk, int ue, Eigen::Index index) {
        const double* terms = column + index * FreeAps::kUeRows * kLanes;
        const double signal = terms[FreeAps::kSignal * kLanes];
        chunk.signal[ue] += signal;
        chunk.interference[ue] += terms[FreeAps::kInterference * kLanes] + signal * level;
        keep(index, signal);
      },
      [](const UeChunk& /*chunk*/) {});
}

double lowest_tied(double score) { return score - kTieTolerance * std::abs(score); }

}  // namespace

void Greedy::run(const MrTerms& terms, const Utility& utility, const Poll& poll, Modes& modes,
                 const Observer& observer) {
  terms_ = &terms;
  utility_ = &utility;
  modes.resize(terms.num_aps);
  added_signal_.resize(terms.num_slots() + FreeAps::kUeBlock);
  candidates_.resize(terms.num_rows() / kLanes);
  if (utility.is_plain() && run_with<ProductRule>(poll, modes, observer)) return;
  run_with<UtilityRule>(poll, modes, observer);
}

/// False if the scores left the range in which the rule is accurate.
template <class Rule>
bool Greedy::run_with(const Poll& poll, Modes& modes, const Observer& observer) {
  free_.reset(*terms_);
  start_sums(*terms_, *utility_, terms_->uplink(), uplink_);
  start_sums(*terms_, *utility_, terms_->downlink(), downlink_);
  checksum_ = Pack{};
  double best_score = score_first_step<Rule>();
  if (best_score < Rule::kLowestFirstScore) return false;
  const bool is_slow = terms_->own.size() > 10'000;
  for (int step = 0; free_.size() > 0; ++step) {
    if (is_slow) poll();
    const Choice choice = choose(best_score);
    if (choice.mode == Mode::kOff) return false;
    const int ap = *free_.aps(choice.position);
    modes[ap] = choice.mode;
    best_score = choice.mode == Mode::kUplink ? add_receiver<Rule>(choice.position)
                                              : add_transmitter<Rule>(choice.position);
    if (observer) observer(step, ap, choice.mode, cached_sinr());
  }
  return std::isfinite(simd::sum(checksum_));
}

template <class Rule>
[[gnu::always_inline]] inline void Greedy::score_downlink(Pack* tile) {
  Rule transmitting(*utility_);
  const Pack* rows = tile + free_.downlink().first_row;
  for_each_ue(
      downlink_, free_.downlink().num_ues,
      [&](const UeChunk& chunk, int ue, Eigen::Index index) {
        const Pack* row = rows + index * FreeAps::kUeRows;
        transmitting.add(chunk, ue, row[FreeAps::kSignal] + chunk.signal[ue],
                         row[FreeAps::kInterference] + chunk.floored[ue]);
      },
      [&](const UeChunk& chunk) { transmitting.end_chunk(chunk); });
  tile[FreeAps::kTransmitScore] = transmitting.score();
}

/// With AddsExposure, the uplink AP just added, at this `coupling`, is taken into the tile first.
template <class Rule, bool AddsExposure>
[[gnu::always_inline]] inline void Greedy::score_uplink(Pack* tile, Pack coupling) {
  Rule receiving(*utility_);
  Rule disturbing(*utility_);
  const Pack cross_level = tile[FreeAps::kCrossLevel];
  const Pack* rows = tile + free_.uplink().first_row;
  Pack* exposures = tile + free_.first_exposure_row();
  const double* added_signal = added_signal_.data();
  for_each_ue(
      uplink_, free_.uplink().num_ues,
      [&](const UeChunk& chunk, int ue, Eigen::Index index) {
        const Pack* row = rows + index * FreeAps::kUeRows;
        const Pack signal = row[FreeAps::kSignal];
        const Pack exposure =
            AddsExposure ? exposures[index] + added_signal[index] * coupling : exposures[index];
        receiving.add(chunk, ue, signal + chunk.signal[ue],
                      row[FreeAps::kInterference] + chunk.floored[ue] + signal * cross_level);
        disturbing.add_interference(chunk, ue, exposure);
        if (AddsExposure) exposures[index] = exposure;
      },
      [&](const UeChunk& chunk) {
        receiving.end_chunk(chunk);
        disturbing.end_chunk(chunk);
      });
  tile[FreeAps::kReceiveScore] = receiving.score();
  tile[FreeAps::kDisturbScore] = disturbing.score();
}

/// Returns the better score of each AP.
template <class Rule>
[[gnu::always_inline]] inline Pack Greedy::list_candidates(int first, bool is_exact) {
  const Pack* tile = free_.tile(first);
  const Pack as_uplink = tile[FreeAps::kReceiveScore];
  const Pack as_downlink =
      Rule::combine(tile[FreeAps::kTransmitScore], tile[FreeAps::kDisturbScore]);
  checksum_ += as_uplink + as_downlink;
  const auto is_free = simd::lane_numbers() < static_cast<double>(free_.size() - first);
  const Pack unused = simd::broadcast(-HUGE_VAL);
  Candidates& candidates = candidates_[first / kLanes];
  candidates = {is_free ? as_uplink : unused, is_free ? as_downlink : unused, is_exact};
  return candidates.best();
}

/// This and the two ways to add an AP return the best score for the next step.
template <class Rule>
double Greedy::score_first_step() {
  for (UeChunk& chunk : uplink_) Rule::prepare(*utility_, chunk);
  for (UeChunk& chunk : downlink_) Rule::prepare(*utility_, chunk);
  for (int first = 0; first < free_.size(); first += kLanes) {
    score_downlink<Rule>(free_.tile(first));
    candidates_[first / kLanes] = {Pack{}, Pack{}, false};
  }
  return make_exact<Rule>(-HUGE_VAL);
}

template <class Rule>
double Greedy::add_receiver(int position) {
  const int ap = *free_.aps(position);
  const FreeAps::Side& side = free_.uplink();
  const double* column = free_.column(position);
  add_column(column + side.first_row * kLanes, side.num_ues, column[FreeAps::kCrossLevel * kLanes],
             uplink_, [&](Eigen::Index index, double signal) { added_signal_[index] = signal; });
  free_.take(position, side);
  for (UeChunk& chunk : uplink_) Rule::prepare(*utility_, chunk);

  const Eigen::MatrixXd* link = terms_->ap_ap_gain;
  Pack best = simd::broadcast(-HUGE_VAL);
  for (int first = 0; first < free_.size(); first += kLanes) {
    Pack* tile = free_.tile(first);
    const int* aps = free_.aps(first);
    const Pack gain =
        link != nullptr ? simd::generate([&](int lane) { return (*link)(ap, aps[lane]); }) : Pack{};
    free_.add_coherent_terms(side, tile);
    score_uplink<Rule, true>(tile, gain * tile[FreeAps::kRadiated]);
    best = simd::max(best, list_candidates<Rule>(first, true));
  }
  return simd::largest(best);
}

template <class Rule>
double Greedy::add_transmitter(int position) {
  const int ap = *free_.aps(position);
  const FreeAps::Side& side = free_.downlink();
  const double* column = free_.column(position);
  add_column(column + side.first_row * kLanes, side.num_ues, 0, downlink_,
             [](Eigen::Index /*index*/, double /*signal*/) {});
  const double* exposures = column + free_.first_exposure_row() * kLanes;
  for_each_ue(
      uplink_, free_.uplink().num_ues,
      [&](UeChunk& chunk, int ue, Eigen::Index index) {
        chunk.interference[ue] += exposures[index * kLanes];
      },
      [](const UeChunk& /*chunk*/) {});
  // Scores are relative to the present state, so they can rise by what the uplink has just lost.
  const Pack rise = simd::broadcast(Rule::inverse(column[FreeAps::kDisturbScore * kLanes]));
  free_.take(position, side);
  for (UeChunk& chunk : downlink_) Rule::prepare(*utility_, chunk);
  for (UeChunk& chunk : uplink_) Rule::prepare(*utility_, chunk);

  const Eigen::MatrixXd* link = terms_->ap_ap_gain;
  Pack bound = simd::broadcast(-HUGE_VAL);
  for (int first = 0; first < free_.size(); first += kLanes) {
    Pack* tile = free_.tile(first);
    if (link != nullptr) {
      const int* aps = free_.aps(first);
      const double* gains = &(*link)(0, ap);
      tile[FreeAps::kCrossLevel] +=
          terms_->radiated[ap] * simd::generate([&](int lane) { return gains[aps[lane]]; });
      tile[FreeAps::kReceiveScore] = Rule::combine(tile[FreeAps::kReceiveScore], rise);
      tile[FreeAps::kDisturbScore] = Rule::combine(tile[FreeAps::kDisturbScore], rise);
    }
    free_.add_coherent_terms(side, tile);
    score_downlink<Rule>(tile);
    bound = simd::max(bound, list_candidates<Rule>(first, link == nullptr));
  }
  if (link == nullptr) return simd::largest(bound);
  // The likeliest tile goes first, since its exact score rules out most of the others.
  const double likely = make_exact<Rule>(simd::largest(bound));
  return std::max(likely, make_exact<Rule>(lowest_tied(likely)));
}

/// Redoes the tiles with a bound of at least `lowest`, and returns their best score.
template <class Rule>
double Greedy::make_exact(double lowest) {
  Pack best = simd::broadcast(-HUGE_VAL);
  for (int first = 0; first < free_.size(); first += kLanes) {
    const Candidates& candidates = candidates_[first / kLanes];
    if (!simd::any_at_least(candidates.best(), lowest) || candidates.is_exact) continue;
    score_uplink<Rule, false>(free_.tile(first), Pack{});
    best = simd::max(best, list_candidates<Rule>(first, true));
  }
  return simd::largest(best);
}

// Among the best, the lowest key: uplink before downlink, then by AP. The key ends in the position.
// After an overflow there may be none, and the mode is off.
Greedy::Choice Greedy::choose(double best_score) const {
  constexpr int kDownlinkKey = kMaxAps * kMaxAps;
  constexpr std::array<Mode, 3> kModes = {Mode::kUplink, Mode::kDownlink, Mode::kOff};
  const double tied = lowest_tied(best_score);
  const Pack none = simd::broadcast(2 * kDownlinkKey);
  Pack lowest = none;
  Pack positions = simd::lane_numbers();
  for (int first = 0; first < free_.size(); first += kLanes, positions += double{kLanes}) {
    const Candidates& candidates = candidates_[first / kLanes];
    const Pack key = double{kMaxAps} * simd::load_integers(free_.aps(first)) + positions;
    const Pack otherwise = candidates.as_downlink >= tied ? key + double{kDownlinkKey} : none;
    lowest = simd::min(lowest, candidates.as_uplink >= tied ? key : otherwise);
  }
  const auto key = static_cast<int>(simd::smallest(lowest));
  return {key % kMaxAps, kModes[key / kDownlinkKey]};
}

Eigen::VectorXd Greedy::cached_sinr() const {
  Eigen::VectorXd sinr(terms_->num_slots());
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    const bool is_uplink = slot < terms_->num_uplink;
    const int index = is_uplink ? slot : slot - terms_->num_uplink;
    const UeChunk& chunk = (is_uplink ? uplink_ : downlink_)[index / UeChunk::kSize];
    const int ue = index % UeChunk::kSize;
    sinr[terms_->ue[slot]] = sinr_of(chunk.signal[ue], chunk.interference[ue]);
  }
  return sinr;
}

}  // namespace cfduplex
