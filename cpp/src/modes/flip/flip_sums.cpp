#include "modes/flip/flip_sums.hpp"

#include <algorithm>
#include <array>
#include <cassert>

namespace cfduplex {
namespace {

/// A sum that falls this far below its peak has lost too many digits.
constexpr double kDeepestFall = 1e-6;

template <class Value>
Value rounding_of(Value sum) {
  return 1e-15 * sum + 1e-290;
}

/// One AP's entries in rows that are `step` apart.
simd::Pack load_rows(const double* first, int step) {
  return simd::generate([&](int lane) { return first[lane * step * kTrialAps]; });
}

}  // namespace

using simd::kLanes;
using simd::load;
using simd::Pack;

void FlipSums::reset(const Terms& terms, const Poll& poll) {
  terms_ = &terms;
  assert(terms.has_matched_weights());
  const int padded_places = simd::padded(terms.num_places());
  for (Eigen::VectorXd* by_place : {&signal_, &incoherent_, &peak_signal_, &peak_incoherent_,
                                    &rounding_, &is_uplink_, &one_way_sinr_, &ap_signals_}) {
    by_place->setZero(padded_places);
  }
  is_uplink_.head(terms.num_uplink).setOnes();
  trial_sinr_.resize(padded_places * kTrialAps);
  trial_sinr_.tail((padded_places - terms.num_places()) * kTrialAps).setZero();
  receiving_.setZero(terms.num_rows());
  transmitting_.setZero(terms.num_rows());
  list_leaks();
  fill_tiles(poll);
}

void FlipSums::list_leaks() {
  const Terms& terms = *terms_;
  const int num_places = terms.num_places();
  std::size_t num_leaks = 0;
  for (int place = 0; place < num_places; ++place) num_leaks += terms.num_leaks(place);
  // With room for the pilots of later drops.
  if (leaks_.size() <= num_leaks) leaks_.resize(2 * num_leaks + 4 * terms.ue.size());
  first_leak_.resize(num_places + 1);
  Leak* leak = leaks_.data();
  tile_rows_ = kPlaceRows * simd::padded(num_places);
  for (int place = 0; place < num_places; ++place) {
    first_leak_[place] = leak;
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      const int row =
          terms.is_product ? kPlaceRows * terms.leak_column(place, index) + kSent : tile_rows_++;
      *leak++ = {0, row * kTrialAps, (kPlaceRows * place + kHeard) * kTrialAps};
    }
  }
  first_leak_[num_places] = leak;
}

void FlipSums::fill_tiles(const Poll& poll) {
  const Terms& terms = *terms_;
  const Eigen::Index num_rows = terms.num_rows();
  const Eigen::Index tile_rows = tile_rows_;
  if (tiles_.size() < num_rows * tile_rows) tiles_.resize(num_rows * tile_rows);
  const auto copy = [&](const double* from, Eigen::Index offset) {
    double* to = tiles_.data() + offset;
#pragma GCC unroll 4
    for (Eigen::Index ap = 0; ap < num_rows; ap += kTrialAps) {
      ByAp::Map(to + ap * tile_rows) = ByAp::Map(from + ap);
    }
  };
  for (int place = 0; place < simd::padded(terms.num_places()); ++place) {
    if (place % 64 == 63) poll();
    const bool is_padding = place >= terms.num_places();
    const double* zeros = receiving_.data();
    copy(is_padding ? zeros : &terms.heard(0, place), (kPlaceRows * place + kHeard) * kTrialAps);
    copy(is_padding ? zeros : &terms.sent(0, place), (kPlaceRows * place + kSent) * kTrialAps);
    copy(is_padding ? zeros : &terms.noncoherent(0, place),
         (kPlaceRows * place + kNoncoherent) * kTrialAps);
    if (is_padding || terms.is_product) continue;
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      copy(&terms.sent(0, terms.leak_column(place, index)), first_leak_[place][index].sent_offset);
    }
  }
}

void FlipSums::start(const Modes& modes, const Poll& poll, Eigen::VectorXd& sinr) {
  const Terms& terms = *terms_;
  cross_link_.reset(terms);
  cross_link_.renew_levels(modes);
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    receiving_[ap] = static_cast<double>(modes[ap] == Mode::kUplink);
    transmitting_[ap] = 1 - receiving_[ap];
    if (modes[ap] != Mode::kUplink) continue;
    const double* entries = column(ap);
    for (int place = 0; place < terms.num_uplink; place += kLanes) {
      // In the uplink, heard is sent where it is not 0.
      const Pack heard = load_rows(entries + (kPlaceRows * place + kHeard) * kTrialAps, kPlaceRows);
      simd::store(&ap_signals_[place], load(&is_uplink_[place]) * heard * heard);
    }
    cross_link_.add_receiver(ap, ap_signals_.data());
  }
  for (int place = 0; place < terms.num_places(); ++place) {
    if (place % 64 == 63) poll();
    sinr[place] = sum_afresh(place);
  }
}

/// Returns the SINR. The sums over all APs, for one_way_sinr(), come cheaply in the same pass.
double FlipSums::sum_afresh(int place) {
  const Terms& terms = *terms_;
  const Eigen::Index rows = terms.num_rows();
  const double* active = place < terms.num_uplink ? receiving_.data() : transmitting_.data();
  const double* heard = &terms.heard(0, place);
  const double* sent = &terms.sent(0, place);
  const double* noncoherent = &terms.noncoherent(0, place);
  const double* levels = cross_link_.levels().data();
  Pack signal{}, incoherent{}, cross{}, all_signal{}, all_noncoherent{};
#pragma GCC unroll 2
  for (Eigen::Index ap = 0; ap < rows; ap += kLanes) {
    const Pack term = load(heard + ap) * load(sent + ap);
    const Pack active_term = load(active + ap) * term;
    all_signal += term;
    signal += active_term;
    cross += active_term * load(levels + ap);
    all_noncoherent += load(noncoherent + ap);
    incoherent += load(active + ap) * load(noncoherent + ap);
  }
  peak_signal_[place] = signal_[place] = simd::sum(signal);
  double interference = terms.floor[place] + simd::sum(incoherent + is_uplink_[place] * cross);
  peak_incoherent_[place] = incoherent_[place] = interference;
  rounding_[place] = rounding_of(interference);
  double all_interference = terms.floor[place] + simd::sum(all_noncoherent);

  for (int index = 0; index < terms.num_leaks(place); ++index) {
    const double* source = &terms.sent(0, terms.leak_column(place, index));
    Pack leak{}, all_leak{};
#pragma GCC unroll 2
    for (Eigen::Index ap = 0; ap < rows; ap += kLanes) {
      const Pack term = load(heard + ap) * load(source + ap);
      all_leak += term;
      leak += load(active + ap) * term;
    }
    const double sum = first_leak_[place][index].sum = simd::sum(leak);
    interference += sum * sum;
    all_interference += simd::sum(all_leak) * simd::sum(all_leak);
  }
  one_way_sinr_[place] = sinr_of(simd::sum(all_signal), all_interference);
  return sinr_of(signal_[place], interference);
}

template <bool IsUplink>
[[gnu::always_inline]] inline FlipSums::ByAp FlipSums::try_side(int first, const double* factors) {
  constexpr int kPacks = kTrialAps / kLanes;
  using Packs = std::array<Pack, kPacks>;
  const auto for_each_pack = [](auto visit) {
#pragma GCC unroll 4
    for (int pack = 0; pack < kPacks; ++pack) visit(pack, pack * kLanes);
  };
  // Copies, which the compiler may keep in registers.
  const double* const exposures = IsUplink ? cross_link_.exposures(first) : nullptr;
  const double* const tile = column(first);
  const double* const signals = signal_.data();
  const double* const incoherent = incoherent_.data();
  const double* const rounding = rounding_.data();
  Leak* const* const first_leak = first_leak_.data();
  double* const trial_sinr = trial_sinr_.data();
  Packs sign, level, added_power, total{};
  for_each_pack([&](int pack, int ap) {
    const Pack to_uplink = load(&transmitting_[first + ap]) - load(&receiving_[first + ap]);
    sign[pack] = IsUplink ? to_uplink : -to_uplink;
    level[pack] = load(&cross_link_.levels()[first + ap]);
    added_power[pack] = -to_uplink * load(&terms_->radiated[first + ap]);
  });

  const Places places = IsUplink ? terms_->uplink() : terms_->downlink();
  const Leak* leak = first_leak[places.begin];
  for (Eigen::Index place = places.begin; place < places.end; ++place) {
    const double* rows = tile + place * kPlaceRows * kTrialAps;
    Packs heard, signal, interference;
    for_each_pack([&](int pack, int ap) {
      heard[pack] = sign[pack] * load(rows + kHeard * kTrialAps + ap);
      const Pack term = heard[pack] * load(rows + kSent * kTrialAps + ap);
      signal[pack] = signals[place] + term;
      Pack sum = incoherent[place] + sign[pack] * load(rows + kNoncoherent * kTrialAps + ap);
      if (IsUplink) {
        sum =
            sum + term * level[pack] + added_power[pack] * load(exposures + place * kTrialAps + ap);
      }
      interference[pack] = simd::max(sum, simd::broadcast(rounding[place]));
    });
    for (const Leak* const end = first_leak[place + 1]; leak != end; ++leak) {
      const double* sent = tile + leak->sent_offset;
      for_each_pack([&](int pack, int ap) {
        const Pack amplitude = leak->sum + heard[pack] * load(sent + ap);
        interference[pack] += amplitude * amplitude;
      });
    }
    const double factor = factors[place];
    for_each_pack([&](int pack, int ap) {
      const Pack sinr = simd::quotient(signal[pack] * signal[pack], interference[pack]);
      simd::store(trial_sinr + place * kTrialAps + ap, sinr);
      total[pack] += factor * sinr;
    });
  }
  ByAp totals;
  for_each_pack([&](int pack, int ap) { simd::store(&totals[ap], total[pack]); });
  return totals;
}

FlipSums::ByAp FlipSums::try_flips(int first, const Eigen::VectorXd& factors) {
  const ByAp uplink = try_side<true>(first, factors.data());
  return uplink + try_side<false>(first, factors.data());
}

void FlipSums::read_trial(int ap, Eigen::VectorXd& sinr) const {
  const double* entries = trial_sinr_.data() + ap % kTrialAps;
  for (Eigen::Index place = 0; place < sinr.size(); place += kLanes) {
    simd::store(&sinr[place], load_rows(entries + place * kTrialAps, 1));
  }
}

bool FlipSums::flip(int ap, Modes& modes, Eigen::VectorXd& sinr) {
  const Terms& terms = *terms_;
  const double* const exposures = cross_link_.exposures(ap);
  const double* const entries = column(ap);
  const double to_uplink = transmitting_[ap] - receiving_[ap];
  const double level = cross_link_.levels()[ap];
  const double added_power = -to_uplink * terms.radiated[ap];
  const auto shortfall = [&](Eigen::Index place) {
    return simd::max(kDeepestFall * load(&peak_signal_[place]) - load(&signal_[place]),
                     kDeepestFall * load(&peak_incoherent_[place]) - load(&incoherent_[place]));
  };
  Pack worst_shortfall{};
  for (Eigen::Index place = 0; place < terms.num_places(); place += kLanes) {
    const auto row = [&](Row kind) {
      return load_rows(entries + (kPlaceRows * place + kind) * kTrialAps, kPlaceRows);
    };
    const Pack is_uplink = load(&is_uplink_[place]);
    const Pack sign = 2 * to_uplink * is_uplink - to_uplink;
    const Pack term = sign * row(kHeard) * row(kSent);
    const Pack signal = load(&signal_[place]) + term;
    Pack incoherent = load(&incoherent_[place]) + sign * row(kNoncoherent);
    if (place < terms.num_uplink) {
      simd::store(&ap_signals_[place], is_uplink * term);
      incoherent +=
          is_uplink * term * level + added_power * load_rows(exposures + place * kTrialAps, 1);
    }
    simd::store(&signal_[place], signal);
    simd::store(&incoherent_[place], incoherent);
    simd::store(&rounding_[place], rounding_of(incoherent));
    simd::store(&peak_signal_[place], simd::max(load(&peak_signal_[place]), signal));
    simd::store(&peak_incoherent_[place], simd::max(load(&peak_incoherent_[place]), incoherent));
    worst_shortfall = simd::max(worst_shortfall, shortfall(place));
  }
  const auto add_leaks = [&](Places places, double sign) {
    for (Leak *leak = first_leak_[places.begin], *end = first_leak_[places.end]; leak != end;
         ++leak) {
      leak->sum += sign * entries[leak->heard_offset] * entries[leak->sent_offset];
    }
  };
  add_leaks(terms.uplink(), to_uplink);
  add_leaks(terms.downlink(), -to_uplink);
  std::swap(receiving_[ap], transmitting_[ap]);
  modes[ap] = to_uplink > 0 ? Mode::kUplink : Mode::kDownlink;
  cross_link_.flip(ap, to_uplink > 0, ap_signals_.data());
  if (simd::largest(worst_shortfall) <= 0) return false;

  cross_link_.renew_levels(modes);
  for (int place = 0; place < terms.num_places(); ++place) {
    if (shortfall(place / kLanes * kLanes)[place % kLanes] <= 0) continue;
    if (place < terms.num_uplink) cross_link_.renew_exposures(place);
    sinr[place] = sum_afresh(place);
  }
  return true;
}

}  // namespace cfduplex
