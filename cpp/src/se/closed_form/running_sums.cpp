// Compiled without fused multiply-add: a term must round alike when it is added and removed.
#include "se/closed_form/running_sums.hpp"

#include <algorithm>
#include <cassert>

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

void RunningSums::reset(const Terms& terms, const Modes& modes) {
  terms_ = &terms;
  assert(terms.has_matched_weights());
  modes_ = modes;
  first_pair_.resize(terms.num_places());
  int num_pairs = 0;
  for (int place = 0; place < terms.num_places(); ++place) {
    first_pair_[place] = num_pairs - terms.sources[place].begin;
    num_pairs += terms.sources[place].size();
  }
  amplitude_.resize(num_pairs);
  self_coupling_.setZero(terms.num_rows());
  for (int ap = 0; ap < terms.num_aps; ++ap) self_coupling_[ap] = terms.coupling(ap, ap);
  for (Eigen::VectorXd* total :
       {&totals_.signal, &totals_.incoherent, &totals_.interference, &totals_.sinr}) {
    total->setZero(simd::padded(terms.num_places()));
  }
  rebuild();
}

void RunningSums::rebuild() {
  const Terms& terms = *terms_;
  const std::size_t num_packs = terms.num_rows() / kLanes;
  std::fill(amplitude_.begin(), amplitude_.end(), Sum{});
  signal_.assign(terms.num_places(), {});
  noncoherent_.assign(terms.num_places(), {});
  cross_.assign(terms.num_places(), {});
  num_serving_.assign(terms.num_places(), 0);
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

void RunningSums::add_terms(int ap, Places places, double sign) {
  const Terms& terms = *terms_;
  for (int place = places.begin; place < places.end; ++place) {
    const double heard = sign * terms.heard(ap, place);
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      const int column = terms.leak_column(place, index);
      add(amplitude_[pair_index(place, column)], heard * terms.sent(ap, column));
    }
    add(signal_[place], heard * terms.sent(ap, place));
    add(noncoherent_[place], sign * terms.noncoherent(ap, place));
    num_serving_[place] += heard * terms.sent(ap, place) != 0 ? static_cast<int>(sign) : 0;
  }
}

void RunningSums::add_receiver(int ap, double sign) {
  const Terms& terms = *terms_;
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
    for (int place = 0; place < terms.num_uplink; ++place) {
      add(*exposure++, terms.heard(ap, place) * terms.heard(ap, place) * coupling);
    }
  }
}

void RunningSums::add_transmitter(int ap, double sign) {
  const Terms& terms = *terms_;
  transmitting_[ap] += sign;
  add_terms(ap, terms.downlink(), sign);
  if (terms.ap_ap_gain == nullptr) return;
  for (int first = 0; first < terms.num_aps; first += kLanes) {
    Pack gain = simd::load_first(terms.num_aps - first, &(*terms.ap_ap_gain)(first, ap));
    if (first / kLanes == ap / kLanes) gain[ap % kLanes] = 0;
    add(cross_level_[first / kLanes], sign * terms.radiated[ap] * gain);
  }
}

double RunningSums::amplitude(int place, int column) const {
  if (column != place) return value(amplitude_[pair_index(place, column)]);
  return num_serving_[place] == 0 ? 0 : value(signal_[place]);
}

Pack RunningSums::cross_levels(int first) const {
  return not_negative(value(cross_level_[first / kLanes]));
}

Pack RunningSums::exposures(int first, int place) const {
  return not_negative(value(exposure_[first / kLanes * terms_->num_uplink + place]));
}

/// The AP-AP interference that these APs pass on to an uplink place if they receive.
Pack RunningSums::cross_terms(int first, int place, Pack transmitting) const {
  const Pack heard = load(&terms_->heard(first, place));
  return heard * heard * (cross_levels(first) + transmitting * load(&self_coupling_[first]));
}

const RunningSums::Totals& RunningSums::totals() {
  if (!totals_are_stale_) return totals_;
  const Terms& terms = *terms_;
  for (int place = 0; place < terms.num_places(); ++place) {
    double incoherent = std::max(value(noncoherent_[place]), 0.0) + terms.floor[place];
    if (place < terms.num_uplink && terms.ap_ap_gain != nullptr) {
      Pack cross{};
      for (int first = 0; first < terms.num_aps; first += kLanes) {
        cross += load(&receiving_[first]) * cross_terms(first, place, load(&transmitting_[first]));
      }
      incoherent += simd::sum(cross);
    }
    // True of the terms, and it keeps a residue of rounding from passing for a high SINR.
    if (place < terms.num_uplink) incoherent = std::max(incoherent, amplitude(place, place));
    double interference = incoherent;
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      const double leak = value(amplitude_[pair_index(place, terms.leak_column(place, index))]);
      interference += leak * leak;
    }
    totals_.signal[place] = std::max(amplitude(place, place), 0.0);
    totals_.incoherent[place] = incoherent;
    totals_.interference[place] = interference;
  }
  for (int place = 0; place < terms.num_places(); place += kLanes) {
    const Pack signal = load(&totals_.signal[place]);
    simd::store(&totals_.sinr[place],
                simd::ratio_or_zero(signal * signal, load(&totals_.interference[place])));
  }
  totals_are_stale_ = false;
  return totals_;
}

/// A place's sums, but for the AP-AP link, with each lane's AP added (sign 1) or removed (−1).
struct RunningSums::Toggled {
  Pack signal, interference;

  Pack sinr(Pack cross) const { return simd::ratio_or_zero(signal * signal, interference + cross); }
};

RunningSums::Toggled RunningSums::toggled(int first, int place, Pack sign) const {
  const Terms& terms = *terms_;
  const Pack heard = sign * load(&terms.heard(first, place));
  Pack interference =
      not_negative(plus(noncoherent_[place], sign * load(&terms.noncoherent(first, place)))) +
      terms.floor[place];
  for (int index = 0; index < terms.num_leaks(place); ++index) {
    const int column = terms.leak_column(place, index);
    const Pack leak =
        plus(amplitude_[pair_index(place, column)], heard * load(&terms.sent(first, column)));
    interference += leak * leak;
  }
  const Pack term = heard * load(&terms.sent(first, place));
  const Pack serving = static_cast<double>(num_serving_[place]) + (term != 0.0 ? sign : Pack{});
  return {serving > 0.0 ? plus(signal_[place], term) : Pack{}, interference};
}

Pack RunningSums::uplink_score(const Utility& utility, int first, Mode change) const {
  const Pack receiving = load(&receiving_[first]);
  const Pack transmitting = load(&transmitting_[first]);
  const Pack receive_step = receives(change) ? 1.0 - 2.0 * receiving : Pack{};
  const Pack transmit_step = transmits(change) ? 1.0 - 2.0 * transmitting : Pack{};
  ScoreSum score;
  for (int place = 0; place < terms_->num_uplink; ++place) {
    const Pack at_others =
        plus(cross_[place], -receiving * cross_terms(first, place, transmitting)) +
        transmit_step * exposures(first, place);
    const Pack here =
        (receiving + receive_step) * cross_terms(first, place, transmitting + transmit_step);
    score.add(utility, place,
              toggled(first, place, receive_step).sinr(not_negative(at_others) + here));
  }
  return score.total();
}

Pack RunningSums::downlink_score(const Utility& utility, int first, bool toggles) const {
  const Pack step = toggles ? 1.0 - 2.0 * load(&transmitting_[first]) : Pack{};
  ScoreSum score;
  for (int place = terms_->num_uplink; place < terms_->num_places(); ++place) {
    score.add(utility, place, toggled(first, place, step).sinr(Pack{}));
  }
  return score.total();
}

const Eigen::MatrixXd& RunningSums::score_changes(const Utility& utility, bool flips_only,
                                                  int first_ap) {
  const Terms& terms = *terms_;
  for (int place = 0; place < terms.num_uplink; ++place) {
    PackSum by_lane;
    for (int first = 0; first < terms.num_aps; first += kLanes) {
      add(by_lane,
          load(&receiving_[first]) * cross_terms(first, place, load(&transmitting_[first])));
    }
    cross_[place] = {0, simd::sum(by_lane.low)};
    for (int lane = 0; lane < kLanes; ++lane) add(cross_[place], by_lane.high[lane]);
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
