#include "modes/greedy/greedy.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace cfduplex {
namespace {

using simd::kLanes;
using simd::Pack;
using Rows = GreedyCandidates;

/// Scores this close are tied, so that rounding does not decide between equal APs.
constexpr double kTieTolerance = 2e-14;

double lowest_tied(double score) { return score - kTieTolerance * std::abs(score); }

/// Calls `visit(chunk, index in the chunk, index in the side)` for each UE, and `finish(chunk)`.
template <class Visit, class Finish>
[[gnu::always_inline]] inline void for_each_ue(GreedySums& sums, int num_ues, Visit visit,
                                               Finish finish) {
  UeChunk* chunk = sums.data();
  for (Eigen::Index first = 0; first < num_ues; first += UeChunk::kSize, ++chunk) {
    // Unrolled whole, so that all addresses are constant offsets.
#pragma GCC unroll 16
    for (int ue = 0; ue < UeChunk::kSize; ++ue) {
      if (ue % Rows::kUeBlock == 0 && ue != 0 && first + ue >= num_ues) break;
      visit(*chunk, ue, first + ue);
    }
    finish(*chunk);
  }
}

/// Adds `value(index in the side)` to one kind of sum of each UE.
template <class Value>
[[gnu::always_inline]] inline void add_to(UeChunk::Values UeChunk::* kind, GreedySums& sums,
                                          int num_ues, Value value) {
  static_assert(Rows::kUeBlock == 4);
  using Block [[gnu::vector_size(32), gnu::aligned(8)]] = double;
  for_each_ue(
      sums, num_ues,
      [&](UeChunk& chunk, int ue, Eigen::Index index) {
        if (ue % Rows::kUeBlock != 0) return;
        *reinterpret_cast<Block*>(&(chunk.*kind)[ue]) +=
            Block{value(index), value(index + 1), value(index + 2), value(index + 3)};
      },
      [](const UeChunk& /*chunk*/) {});
}

/// Gives one AP's entries of the rows `first`, `first` + `step`, and so on.
auto entries(Rows::Spot spot, int first, int step) {
  return [column = spot.column() + first * kLanes, step](Eigen::Index index) {
    return column[index * step * kLanes];
  };
}

}  // namespace

void Greedy::run(const Terms& terms, const Utility& utility, const Poll& poll, Modes& modes,
                 const Observer& observer) {
  terms_ = &terms;
  assert(terms.has_matched_weights() && terms.is_sound_product());
  utility_ = &utility;
  received_signals_.resize(Eigen::Index{terms.num_aps} * simd::padded(terms.num_places()));
  couplings_.resize(terms.num_aps);
  if (utility.is_plain() && run_with<ProductRule>(poll, modes, observer)) return;
  run_with<UtilityRule>(poll, modes, observer);
}

void Greedy::start(Side& side, Mode direction) {
  const Terms& terms = *terms_;
  const Places places = direction == Mode::kUplink ? terms.uplink() : terms.downlink();
  side.num_ues = Rows::padded(places);
  UeChunk padding;
  padding.interference.fill(1);
  side.sums.reserve(terms.num_places() / UeChunk::kSize + 1);
  side.sums.assign((places.size() + UeChunk::kSize - 1) / UeChunk::kSize, padding);
  for (int ue = 0; ue < places.size(); ++ue) {
    UeChunk& chunk = side.sums[ue / UeChunk::kSize];
    chunk.interference[ue % UeChunk::kSize] = terms.floor[places.begin + ue];
    chunk.weight[ue % UeChunk::kSize] = utility_->weights()[places.begin + ue];
  }
  side.switched_on.reserve(terms.num_aps);
  side.switched_on.clear();
  side.candidates.reset(terms, direction);
  // The ceilings are for a sum of rates, and for leaks that one more AP cannot lower.
  const bool has_ceilings = !utility_->is_proportional() && terms.is_product;
  side.queue.reset(terms, *utility_, direction, has_ceilings && !side.candidates.has_crowds());
}

/// False if the scores left the range in which the rule is accurate.
template <class Rule>
bool Greedy::run_with(const Poll& poll, Modes& modes, const Observer& observer) {
  modes.assign(terms_->num_aps, Mode::kOff);
  start(uplink_, Mode::kUplink);
  start(downlink_, Mode::kDownlink);
  for (UeChunk& chunk : uplink_.sums) Rule::prepare(*utility_, chunk);
  for (UeChunk& chunk : downlink_.sums) Rule::prepare(*utility_, chunk);
  checksum_ = Pack{};
  const Poll no_poll;
  const Poll& poll_if_slow = terms_->heard.size() > 10'000 ? poll : no_poll;
  double best_score = -HUGE_VAL;
  for (int step = 0; step < terms_->num_aps; ++step) {
    poll_if_slow();
    best_score = admit<Rule>(best_score, modes, poll_if_slow);
    if (step == 0 && best_score < Rule::kLowestFirstScore) return false;
    const auto [ap, mode] = choose(best_score);
    if (mode == Mode::kOff) return false;
    modes[ap] = mode;
    best_score =
        settle<Rule>(mode == Mode::kUplink ? add_receiver<Rule>(ap) : add_transmitter<Rule>(ap));
    if (observer) observer(step, ap, mode, cached_sinr());
  }
  return std::isfinite(simd::sum(checksum_));
}

/// This and add_transmitter return the highest of the candidates' new scores and bounds.
template <class Rule>
double Greedy::add_receiver(int ap) {
  const Rows::Spot spot = uplink_.candidates.spot(ap);
  const double level = spot.tile->cross[spot.lane];
  double* signals = &received_signals_[uplink_.switched_on.size() * uplink_.num_ues];
  const double* signal = spot.column() + Rows::kSignal * kLanes;
  const double* interference = spot.column() + Rows::kInterference * kLanes;
  constexpr int kStep = Rows::kUeRows * kLanes;
  add_to(&UeChunk::signal, uplink_.sums, uplink_.num_ues,
         [&](Eigen::Index ue) { return signals[ue] = signal[ue * kStep]; });
  add_to(&UeChunk::interference, uplink_.sums, uplink_.num_ues,
         [&](Eigen::Index ue) { return interference[ue * kStep] + signal[ue * kStep] * level; });
  uplink_.switched_on.push_back(ap);
  uplink_.candidates.switch_on(ap);
  downlink_.candidates.remove(ap);
  for (UeChunk& chunk : uplink_.sums) Rule::prepare(*utility_, chunk);

  Pack highest = simd::broadcast(-HUGE_VAL);
  for (GreedyTile* tile : uplink_.candidates) {
    uplink_.candidates.add_leak_products(*tile);
    highest = simd::max(highest, score_receivers<Rule>(*tile));
  }
  for (GreedyTile* tile : downlink_.candidates) {
    add_exposures(*tile, uplink_.switched_on.size() - 1, 1);
    tile->among_uplink = simd::broadcast(Rule::kNoChange);
    highest = simd::max(highest, set_score<Rule>(*tile, terms_->ap_ap_gain == nullptr));
  }
  return simd::largest(highest);
}

template <class Rule>
double Greedy::add_transmitter(int ap) {
  const Rows::Spot spot = downlink_.candidates.spot(ap);
  add_to(&UeChunk::signal, downlink_.sums, downlink_.num_ues,
         entries(spot, Rows::kSignal, Rows::kUeRows));
  add_to(&UeChunk::interference, downlink_.sums, downlink_.num_ues,
         entries(spot, Rows::kInterference, Rows::kUeRows));
  add_to(&UeChunk::interference, uplink_.sums, uplink_.num_ues,
         entries(spot, downlink_.candidates.first_exposure_row(), 1));
  // Scores are relative to the present state, so they can rise by what the uplink has just lost.
  const bool is_exact = terms_->ap_ap_gain == nullptr;
  const Pack rise = simd::broadcast(is_exact ? Rule::kNoChange
                                             : Rule::inverse(spot.tile->among_uplink[spot.lane]));
  downlink_.switched_on.push_back(ap);
  downlink_.candidates.switch_on(ap);
  uplink_.candidates.remove(ap);
  for (UeChunk& chunk : downlink_.sums) Rule::prepare(*utility_, chunk);
  for (UeChunk& chunk : uplink_.sums) Rule::prepare(*utility_, chunk);

  Pack highest = simd::broadcast(-HUGE_VAL);
  for (GreedyTile* tile : downlink_.candidates) {
    downlink_.candidates.add_leak_products(*tile);
    score_among_downlink<Rule>(*tile);
    tile->among_uplink =
        simd::min(Rule::combine(tile->among_uplink, rise), simd::broadcast(Rule::kNoChange));
    highest = simd::max(highest, set_score<Rule>(*tile, is_exact));
  }
  for (GreedyTile* tile : uplink_.candidates) {
    add_level(*tile, ap);
    tile->among_uplink = Rule::combine(tile->among_uplink, rise);
    highest = simd::max(highest, set_score<Rule>(*tile, is_exact));
  }
  return simd::largest(highest);
}

/// Returns the best score. The likeliest tile goes first, since it rules out most of the others.
template <class Rule>
double Greedy::settle(double highest_bound) {
  const double likely = make_exact<Rule>(highest_bound);
  return make_exact<Rule>(lowest_tied(likely));
}

/// Makes exact the tiles with a bound of at least `lowest`, and returns the best exact score.
template <class Rule>
double Greedy::make_exact(double lowest) {
  Pack best = simd::broadcast(-HUGE_VAL);
  for (GreedyTile* tile : downlink_.candidates) {
    if (!simd::any_at_least(tile->score, lowest)) continue;
    best = simd::max(best, tile->is_exact ? tile->score : score_transmitters<Rule>(*tile));
  }
  for (GreedyTile* tile : uplink_.candidates) {
    if (!simd::any_at_least(tile->score, lowest)) continue;
    best = simd::max(best, tile->is_exact ? tile->score : score_receivers<Rule>(*tile));
  }
  return simd::largest(best);
}

/// Makes candidates of the waiting APs that may reach the best score, and returns the new best.
template <class Rule>
double Greedy::admit(double best_score, const Modes& modes, const Poll& poll) {
  const auto next_tile = [&](Side& side) -> GreedyTile& {
    poll();
    std::array<int, kLanes> aps{};
    const int count = side.queue.pop(kLanes, modes, aps.data());
    return side.candidates.add(aps, count);
  };
  double nats = Rule::nats_at_least(lowest_tied(best_score));
  const auto take_in = [&](Pack scores) {
    best_score = std::max(best_score, simd::largest(scores));
    nats = Rule::nats_at_least(lowest_tied(best_score));
  };
  while (downlink_.queue.may_gain(nats, modes)) {
    GreedyTile& tile = next_tile(downlink_);
    tile.cross = simd::generate([&](int lane) { return terms_->radiated[tile.aps[lane]]; });
    add_exposures(tile, 0, uplink_.switched_on.size());
    score_among_downlink<Rule>(tile);
    take_in(score_transmitters<Rule>(tile));
  }
  while (uplink_.queue.may_gain(nats, modes)) {
    GreedyTile& tile = next_tile(uplink_);
    tile.cross = Pack{};
    for (const int transmitter : downlink_.switched_on) add_level(tile, transmitter);
    tile.among_downlink = simd::broadcast(Rule::kNoChange);
    take_in(score_receivers<Rule>(tile));
  }
  return best_score;
}

// Among the best, the lowest key: uplink before downlink, then by AP. After an overflow there may
// be none, and the mode is off.
Greedy::Choice Greedy::choose(double best_score) const {
  const double tied = lowest_tied(best_score);
  Pack lowest = simd::broadcast(2 * kMaxAps);
  for (const GreedyTile* tile : uplink_.candidates) {
    lowest = tile->score >= tied ? simd::min(tile->ap_or_infinity, lowest) : lowest;
  }
  for (const GreedyTile* tile : downlink_.candidates) {
    lowest =
        tile->score >= tied ? simd::min(tile->ap_or_infinity + double{kMaxAps}, lowest) : lowest;
  }
  constexpr std::array<Mode, 3> kModes = {Mode::kUplink, Mode::kDownlink, Mode::kOff};
  const auto key = static_cast<unsigned>(simd::smallest(lowest));
  return {static_cast<int>(key % kMaxAps), kModes[key / kMaxAps]};
}

/// This and the next two return the tile's scores, which are −∞ in empty lanes.
template <class Rule>
[[gnu::always_inline]] inline Pack Greedy::set_score(GreedyTile& tile, bool is_exact) {
  const Pack score = Rule::combine(tile.among_uplink, tile.among_downlink);
  checksum_ += score;
  tile.is_exact = is_exact;
  tile.score = tile.ap_or_infinity < double{kMaxAps} ? score : simd::broadcast(-HUGE_VAL);
  return tile.score;
}

template <class Rule>
Pack Greedy::score_receivers(GreedyTile& tile) {
  Rule rule(*utility_);
  const Pack* rows = tile.rows;
  const Pack level = tile.cross;
  for_each_ue(
      uplink_.sums, uplink_.num_ues,
      [&](const UeChunk& chunk, int ue, Eigen::Index index) {
        const Pack* row = rows + index * Rows::kUeRows;
        rule.add(chunk, ue, row[Rows::kSignal] + chunk.signal[ue],
                 row[Rows::kInterference] + chunk.floored[ue] + row[Rows::kSignal] * level);
      },
      [&](const UeChunk& chunk) { rule.end_chunk(chunk); });
  tile.among_uplink = rule.score();
  return set_score<Rule>(tile, true);
}

/// After score_among_downlink.
template <class Rule>
Pack Greedy::score_transmitters(GreedyTile& tile) {
  Rule rule(*utility_);
  const Pack* exposures = tile.rows + downlink_.candidates.first_exposure_row();
  for_each_ue(
      uplink_.sums, uplink_.num_ues,
      [&](const UeChunk& chunk, int ue, Eigen::Index index) {
        rule.add_interference(chunk, ue, exposures[index]);
      },
      [&](const UeChunk& chunk) { rule.end_chunk(chunk); });
  tile.among_uplink = rule.score();
  return set_score<Rule>(tile, true);
}

template <class Rule>
void Greedy::score_among_downlink(GreedyTile& tile) {
  Rule rule(*utility_);
  const Pack* rows = tile.rows;
  for_each_ue(
      downlink_.sums, downlink_.num_ues,
      [&](const UeChunk& chunk, int ue, Eigen::Index index) {
        const Pack* row = rows + index * Rows::kUeRows;
        rule.add(chunk, ue, row[Rows::kSignal] + chunk.signal[ue],
                 row[Rows::kInterference] + chunk.floored[ue]);
      },
      [&](const UeChunk& chunk) { rule.end_chunk(chunk); });
  tile.among_downlink = rule.score();
}

inline void Greedy::add_level(GreedyTile& tile, int transmitter) const {
  if (terms_->ap_ap_gain == nullptr) return;
  const double* gains = &(*terms_->ap_ap_gain)(0, transmitter);
  tile.cross += terms_->radiated[transmitter] *
                simd::generate([&](int lane) { return gains[tile.aps[lane]]; });
}

/// Of the receivers from `first_receiver` on, in the order of switching on.
[[gnu::always_inline]] inline void Greedy::add_exposures(GreedyTile& tile,
                                                         std::size_t first_receiver,
                                                         std::size_t count) {
  const Eigen::MatrixXd* gains = terms_->ap_ap_gain;
  if (gains == nullptr) return;
  Pack* const couplings = couplings_.data();
  for (std::size_t index = 0; index < count; ++index) {
    const int receiver = uplink_.switched_on[first_receiver + index];
    couplings[index] =
        tile.cross * simd::generate([&](int lane) { return (*gains)(receiver, tile.aps[lane]); });
  }
  const int num_ues = uplink_.num_ues;
  const double* signals = received_signals_.data() + first_receiver * num_ues;
  Pack* exposures = tile.rows + downlink_.candidates.first_exposure_row();
  for (const Pack* end = exposures + num_ues; exposures != end;
       exposures += Rows::kUeBlock, signals += Rows::kUeBlock) {
    std::array<Pack, Rows::kUeBlock> sums{exposures[0], exposures[1], exposures[2], exposures[3]};
    for (std::size_t index = 0; index < count; ++index) {
      for (int ue = 0; ue < Rows::kUeBlock; ++ue)
        sums[ue] += signals[index * num_ues + ue] * couplings[index];
    }
    for (int ue = 0; ue < Rows::kUeBlock; ++ue) exposures[ue] = sums[ue];
  }
}

Eigen::VectorXd Greedy::cached_sinr() const {
  Eigen::VectorXd sinr(terms_->num_places());
  for (int place = 0; place < terms_->num_places(); ++place) {
    const bool is_uplink = place < terms_->num_uplink;
    const int index = is_uplink ? place : place - terms_->num_uplink;
    const UeChunk& chunk = (is_uplink ? uplink_ : downlink_).sums[index / UeChunk::kSize];
    const int ue = index % UeChunk::kSize;
    sinr[terms_->ue[place]] = sinr_of(chunk.signal[ue], chunk.interference[ue]);
  }
  return sinr;
}

}  // namespace cfduplex
