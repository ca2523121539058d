// Compiled without fused multiply-add: a term must round alike when it is added and removed.
#include "se/closed_form/running_sums.hpp"

#include <algorithm>

namespace cfduplex {
namespace {

using simd::kLanes;
using simd::load;
using simd::Pack;

/// Even the second double rounds, so the sums start afresh after this many changes per AP.
constexpr int kChangesPerRebuild = 64;

/// Knuth's two-sum.
template <class Value>
void add(CompensatedSum<Value>& sum, Value term) {
  const Value high = sum.high + term;
  const Value taken = high - sum.high;
  sum.low += (sum.high - (high - taken)) + (term - taken);
  sum.high = high;
}

template <class Value>
Value value(const CompensatedSum<Value>& sum) {
  return sum.high + sum.low;
}

/// The sum with one more term per lane; exact where that term cancels most of it.
Pack plus(const CompensatedSum<double>& sum, Pack term) { return (sum.high + term) + sum.low; }

Pack not_negative(Pack value) { return simd::max(value, Pack{}); }

}  // namespace

void RunningSums::reset(const MrTerms& terms, const Modes& modes) {
  terms_ = &terms;
  modes_ = modes;
  first_pair_.resize(terms.num_slots());
  int num_pairs = 0;
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    first_pair_[slot] = num_pairs - terms.sources[slot].begin;
    num_pairs += terms.sources[slot].size();
  }
  amplitude_.resize(num_pairs);
  self_coupling_.setZero(terms.num_rows());
  for (int ap = 0; ap < terms.num_aps; ++ap) self_coupling_[ap] = terms.coupling(ap, ap);
  for (Eigen::VectorXd* total :
       {&totals_.signal, &totals_.incoherent, &totals_.interference, &totals_.sinr}) {
    total->setZero(simd::padded(terms.num_slots()));
  }
  rebuild();
}

void RunningSums::rebuild() {
  const MrTerms& terms = *terms_;
  const std::size_t num_packs = terms.num_rows() / kLanes;
  std::fill(amplitude_.begin(), amplitude_.end(), Sum{});
  signal_.assign(terms.num_slots(), {});
  noncoherent_.assign(terms.num_slots(), {});
  cross_.assign(terms.num_slots(), {});
  num_serving_.assign(terms.num_slots(), 0);
  cross_level_.assign(num_packs, {});
  exposure_.assign(num_packs * terms.num_uplink, {});
  receiving_.setZero(terms.num_rows());
  transmitting_.setZero(terms.num_rows());
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    if (receives(modes_[ap])) add_receiver(ap, 1);
    if (transmits(modes_[ap])) add_transmitter(ap, 1);
  }
  changes_since_rebuild_ = 0;
  totals_are_stale_ = true;
}

void RunningSums::set_mode(int ap, Mode mode) {
  const Mode before = modes_[ap];
  if (mode == before) return;
  modes_[ap] = mode;
  totals_are_stale_ = true;
  if (++changes_since_rebuild_ > kChangesPerRebuild * terms_->num_aps) return rebuild();
  if (receives(mode) != receives(before)) add_receiver(ap, receives(mode) ? 1 : -1);
  if (transmits(mode) != transmits(before)) add_transmitter(ap, transmits(mode) ? 1 : -1);
}

void RunningSums::add_terms(int ap, Slots slots, double sign) {
  const MrTerms& terms = *terms_;
  for (int slot = slots.begin; slot < slots.end; ++slot) {
    const double own = sign * terms.own(ap, slot);
    for (int index = 0; index < terms.num_leaks(slot); ++index) {
      const int column = terms.leak_column(slot, index);
      add(amplitude_[pair_index(slot, column)], own * terms.sent(ap, column));
    }
    add(signal_[slot], own * terms.sent(ap, slot));
    add(noncoherent_[slot], sign * terms.noncoherent(ap, slot));
    num_serving_[slot] += own * terms.sent(ap, slot) != 0 ? static_cast<int>(sign) : 0;
  }
}

void RunningSums::add_receiver(int ap, double sign) {
  const MrTerms& terms = *terms_;
  receiving_[ap] += sign;
  add_terms(ap, terms.uplink(), sign);
  if (terms.ap_ap_gain == nullptr) return;
  PackSum* exposure = exposure_.data();
  for (int first = 0; first < terms.num_aps; first += kLanes) {
    const Pack coupling =
        sign * simd::generate([&](int lane) {
          const int other = first + lane;
          return other != ap && other < terms.num_aps ? terms.coupling(ap, other) : 0;
        });
    for (int slot = 0; slot < terms.num_uplink; ++slot) {
      add(*exposure++, terms.own(ap, slot) * terms.own(ap, slot) * coupling);
    }
  }
}

void RunningSums::add_transmitter(int ap, double sign) {
  const MrTerms& terms = *terms_;
  transmitting_[ap] += sign;
  add_terms(ap, terms.downlink(), sign);
  if (terms.ap_ap_gain == nullptr) return;
  for (int first = 0; first < terms.num_aps; first += kLanes) {
    Pack gain = simd::load_first(terms.num_aps - first, &(*terms.ap_ap_gain)(first, ap));
    if (first / kLanes == ap / kLanes) gain[ap % kLanes] = 0;
    add(cross_level_[first / kLanes], sign * terms.radiated[ap] * gain);
  }
}

double RunningSums::amplitude(int slot, int column) const {
  if (column != slot) return value(amplitude_[pair_index(slot, column)]);
  return num_serving_[slot] == 0 ? 0 : value(signal_[slot]);
}

Pack RunningSums::cross_levels(int first) const {
  return not_negative(value(cross_level_[first / kLanes]));
}

Pack RunningSums::exposures(int first, int slot) const {
  return not_negative(value(exposure_[first / kLanes * terms_->num_uplink + slot]));
}

/// The AP-AP interference that these APs pass on to an uplink slot if they receive.
Pack RunningSums::cross_terms(int first, int slot, Pack transmitting) const {
  const Pack own = load(&terms_->own(first, slot));
  return own * own * (cross_levels(first) + transmitting * load(&self_coupling_[first]));
}

const RunningSums::Totals& RunningSums::totals() {
  if (!totals_are_stale_) return totals_;
  const MrTerms& terms = *terms_;
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    double incoherent = std::max(value(noncoherent_[slot]), 0.0) + terms.floor[slot];
    if (slot < terms.num_uplink && terms.ap_ap_gain != nullptr) {
      Pack cross{};
      for (int first = 0; first < terms.num_aps; first += kLanes) {
        cross += load(&receiving_[first]) * cross_terms(first, slot, load(&transmitting_[first]));
      }
      incoherent += simd::sum(cross);
    }
    // True of the terms, and it keeps a residue of rounding from passing for a high SINR.
    if (slot < terms.num_uplink) incoherent = std::max(incoherent, amplitude(slot, slot));
    double interference = incoherent;
    for (int index = 0; index < terms.num_leaks(slot); ++index) {
      const double leak = value(amplitude_[pair_index(slot, terms.leak_column(slot, index))]);
      interference += leak * leak;
    }
    totals_.signal[slot] = std::max(amplitude(slot, slot), 0.0);
    totals_.incoherent[slot] = incoherent;
    totals_.interference[slot] = interference;
  }
  for (int slot = 0; slot < terms.num_slots(); slot += kLanes) {
    const Pack signal = load(&totals_.signal[slot]);
    simd::store(&totals_.sinr[slot],
                simd::ratio_or_zero(signal * signal, load(&totals_.interference[slot])));
  }
  totals_are_stale_ = false;
  return totals_;
}

/// A slot's sums, but for the AP-AP link, with each lane's AP added (sign 1) or removed (−1).
struct RunningSums::Toggled {
  Pack signal, interference;

  Pack sinr(Pack cross) const { return simd::ratio_or_zero(signal * signal, interference + cross); }
};

RunningSums::Toggled RunningSums::toggled(int first, int slot, Pack sign) const {
  const MrTerms& terms = *terms_;
  const Pack own = sign * load(&terms.own(first, slot));
  Pack interference =
      not_negative(plus(noncoherent_[slot], sign * load(&terms.noncoherent(first, slot)))) +
      terms.floor[slot];
  for (int index = 0; index < terms.num_leaks(slot); ++index) {
    const int column = terms.leak_column(slot, index);
    const Pack leak =
        plus(amplitude_[pair_index(slot, column)], own * load(&terms.sent(first, column)));
    interference += leak * leak;
  }
  const Pack term = own * load(&terms.sent(first, slot));
  const Pack serving = static_cast<double>(num_serving_[slot]) + (term != 0.0 ? sign : Pack{});
  return {serving > 0.0 ? plus(signal_[slot], term) : Pack{}, interference};
}

Pack RunningSums::uplink_score(const Utility& utility, int first, Mode change) const {
  const Pack receiving = load(&receiving_[first]);
  const Pack transmitting = load(&transmitting_[first]);
  const Pack receive_step = receives(change) ? 1.0 - 2.0 * receiving : Pack{};
  const Pack transmit_step = transmits(change) ? 1.0 - 2.0 * transmitting : Pack{};
  ScoreSum score;
  for (int slot = 0; slot < terms_->num_uplink; ++slot) {
    const Pack at_others = plus(cross_[slot], -receiving * cross_terms(first, slot, transmitting)) +
                           transmit_step * exposures(first, slot);
    const Pack here =
        (receiving + receive_step) * cross_terms(first, slot, transmitting + transmit_step);
    score.add(utility, slot,
              toggled(first, slot, receive_step).sinr(not_negative(at_others) + here));
  }
  return score.total();
}

Pack RunningSums::downlink_score(const Utility& utility, int first, bool toggles) const {
  const Pack step = toggles ? 1.0 - 2.0 * load(&transmitting_[first]) : Pack{};
  ScoreSum score;
  for (int slot = terms_->num_uplink; slot < terms_->num_slots(); ++slot) {
    score.add(utility, slot, toggled(first, slot, step).sinr(Pack{}));
  }
  return score.total();
}

const Eigen::MatrixXd& RunningSums::score_changes(const Utility& utility, bool flips_only,
                                                  int first_ap) {
  const MrTerms& terms = *terms_;
  for (int slot = 0; slot < terms.num_uplink; ++slot) {
    PackSum by_lane;
    for (int first = 0; first < terms.num_aps; first += kLanes) {
      add(by_lane,
          load(&receiving_[first]) * cross_terms(first, slot, load(&transmitting_[first])));
    }
    cross_[slot] = {0, simd::sum(by_lane.low)};
    for (int lane = 0; lane < kLanes; ++lane) add(cross_[slot], by_lane.high[lane]);
  }
  scores_.resize(terms.num_rows(), 4);
  const Pack downlink_kept = flips_only ? Pack{} : downlink_score(utility, 0, false);
  for (int first = first_ap / kLanes * kLanes; first < terms.num_aps; first += kLanes) {
    const Pack downlink_toggled = downlink_score(utility, first, true);
    for (int column = flips_only ? kFlip : 0; column < 4; ++column) {
      const auto change = static_cast<Mode>(column);
      simd::store(&scores_(first, column),
                  uplink_score(utility, first, change) +
                      (transmits(change) ? downlink_toggled : downlink_kept));
    }
  }
  return scores_;
}

}  // namespace cfduplex
