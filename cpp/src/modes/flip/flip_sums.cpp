#include "modes/flip/flip_sums.hpp"

#include <algorithm>
#include <array>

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

void FlipSums::reset(const MrTerms& terms, const Poll& poll) {
  terms_ = &terms;
  const int padded_slots = simd::padded(terms.num_slots());
  for (Eigen::VectorXd* by_slot : {&signal_, &incoherent_, &peak_signal_, &peak_incoherent_,
                                   &rounding_, &is_uplink_, &one_way_sinr_, &ap_signals_}) {
    by_slot->setZero(padded_slots);
  }
  is_uplink_.head(terms.num_uplink).setOnes();
  trial_sinr_.resize(padded_slots * kTrialAps);
  trial_sinr_.tail((padded_slots - terms.num_slots()) * kTrialAps).setZero();
  receiving_.setZero(terms.num_rows());
  transmitting_.setZero(terms.num_rows());
  list_leaks();
  fill_tiles(poll);
}

void FlipSums::list_leaks() {
  const MrTerms& terms = *terms_;
  const int num_slots = terms.num_slots();
  std::size_t num_leaks = 0;
  for (int slot = 0; slot < num_slots; ++slot) num_leaks += terms.num_leaks(slot);
  // With room for the pilots of later drops.
  if (leaks_.size() <= num_leaks) leaks_.resize(2 * num_leaks + 4 * terms.ue.size());
  first_leak_.resize(num_slots + 1);
  Leak* leak = leaks_.data();
  tile_rows_ = kSlotRows * simd::padded(num_slots);
  for (int slot = 0; slot < num_slots; ++slot) {
    first_leak_[slot] = leak;
    for (int index = 0; index < terms.num_leaks(slot); ++index) {
      const int row =
          terms.is_iid ? kSlotRows * terms.leak_column(slot, index) + kSent : tile_rows_++;
      *leak++ = {0, row * kTrialAps, (kSlotRows * slot + kOwn) * kTrialAps};
    }
  }
  first_leak_[num_slots] = leak;
}

void FlipSums::fill_tiles(const Poll& poll) {
  const MrTerms& terms = *terms_;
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
  for (int slot = 0; slot < simd::padded(terms.num_slots()); ++slot) {
    if (slot % 64 == 63) poll();
    const bool is_padding = slot >= terms.num_slots();
    const double* zeros = receiving_.data();
    copy(is_padding ? zeros : &terms.own(0, slot), (kSlotRows * slot + kOwn) * kTrialAps);
    copy(is_padding ? zeros : &terms.sent(0, slot), (kSlotRows * slot + kSent) * kTrialAps);
    copy(is_padding ? zeros : &terms.noncoherent(0, slot),
         (kSlotRows * slot + kNoncoherent) * kTrialAps);
    if (is_padding || terms.is_iid) continue;
    for (int index = 0; index < terms.num_leaks(slot); ++index) {
      copy(&terms.sent(0, terms.leak_column(slot, index)), first_leak_[slot][index].sent_offset);
    }
  }
}

void FlipSums::start(const Modes& modes, const Poll& poll, Eigen::VectorXd& sinr) {
  const MrTerms& terms = *terms_;
  cross_link_.reset(terms);
  cross_link_.renew_levels(modes);
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    receiving_[ap] = static_cast<double>(modes[ap] == Mode::kUplink);
    transmitting_[ap] = 1 - receiving_[ap];
    if (modes[ap] != Mode::kUplink) continue;
    const double* entries = column(ap);
    for (int slot = 0; slot < terms.num_uplink; slot += kLanes) {
      // In the uplink, own is sent where it is not 0.
      const Pack own = load_rows(entries + (kSlotRows * slot + kOwn) * kTrialAps, kSlotRows);
      simd::store(&ap_signals_[slot], load(&is_uplink_[slot]) * own * own);
    }
    cross_link_.add_receiver(ap, ap_signals_.data());
  }
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    if (slot % 64 == 63) poll();
    sinr[slot] = sum_afresh(slot);
  }
}

/// Returns the SINR. The sums over all APs, for one_way_sinr(), come cheaply in the same pass.
double FlipSums::sum_afresh(int slot) {
  const MrTerms& terms = *terms_;
  const Eigen::Index rows = terms.num_rows();
  const double* active = slot < terms.num_uplink ? receiving_.data() : transmitting_.data();
  const double* own = &terms.own(0, slot);
  const double* sent = &terms.sent(0, slot);
  const double* noncoherent = &terms.noncoherent(0, slot);
  const double* levels = cross_link_.levels().data();
  Pack signal{}, incoherent{}, cross{}, all_signal{}, all_noncoherent{};
#pragma GCC unroll 2
  for (Eigen::Index ap = 0; ap < rows; ap += kLanes) {
    const Pack term = load(own + ap) * load(sent + ap);
    const Pack active_term = load(active + ap) * term;
    all_signal += term;
    signal += active_term;
    cross += active_term * load(levels + ap);
    all_noncoherent += load(noncoherent + ap);
    incoherent += load(active + ap) * load(noncoherent + ap);
  }
  peak_signal_[slot] = signal_[slot] = simd::sum(signal);
  double interference = terms.floor[slot] + simd::sum(incoherent + is_uplink_[slot] * cross);
  peak_incoherent_[slot] = incoherent_[slot] = interference;
  rounding_[slot] = rounding_of(interference);
  double all_interference = terms.floor[slot] + simd::sum(all_noncoherent);

  for (int index = 0; index < terms.num_leaks(slot); ++index) {
    const double* source = &terms.sent(0, terms.leak_column(slot, index));
    Pack leak{}, all_leak{};
#pragma GCC unroll 2
    for (Eigen::Index ap = 0; ap < rows; ap += kLanes) {
      const Pack term = load(own + ap) * load(source + ap);
      all_leak += term;
      leak += load(active + ap) * term;
    }
    const double sum = first_leak_[slot][index].sum = simd::sum(leak);
    interference += sum * sum;
    all_interference += simd::sum(all_leak) * simd::sum(all_leak);
  }
  one_way_sinr_[slot] = sinr_of(simd::sum(all_signal), all_interference);
  return sinr_of(signal_[slot], interference);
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

  const Slots slots = IsUplink ? terms_->uplink() : terms_->downlink();
  const Leak* leak = first_leak[slots.begin];
  for (Eigen::Index slot = slots.begin; slot < slots.end; ++slot) {
    const double* rows = tile + slot * kSlotRows * kTrialAps;
    Packs own, signal, interference;
    for_each_pack([&](int pack, int ap) {
      own[pack] = sign[pack] * load(rows + kOwn * kTrialAps + ap);
      const Pack term = own[pack] * load(rows + kSent * kTrialAps + ap);
      signal[pack] = signals[slot] + term;
      Pack sum = incoherent[slot] + sign[pack] * load(rows + kNoncoherent * kTrialAps + ap);
      if (IsUplink) {
        sum =
            sum + term * level[pack] + added_power[pack] * load(exposures + slot * kTrialAps + ap);
      }
      interference[pack] = simd::max(sum, simd::broadcast(rounding[slot]));
    });
    for (const Leak* const end = first_leak[slot + 1]; leak != end; ++leak) {
      const double* sent = tile + leak->sent_offset;
      for_each_pack([&](int pack, int ap) {
        const Pack amplitude = leak->sum + own[pack] * load(sent + ap);
        interference[pack] += amplitude * amplitude;
      });
    }
    const double factor = factors[slot];
    for_each_pack([&](int pack, int ap) {
      const Pack sinr = simd::quotient(signal[pack] * signal[pack], interference[pack]);
      simd::store(trial_sinr + slot * kTrialAps + ap, sinr);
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
  for (Eigen::Index slot = 0; slot < sinr.size(); slot += kLanes) {
    simd::store(&sinr[slot], load_rows(entries + slot * kTrialAps, 1));
  }
}

bool FlipSums::flip(int ap, Modes& modes, Eigen::VectorXd& sinr) {
  const MrTerms& terms = *terms_;
  const double* const exposures = cross_link_.exposures(ap);
  const double* const entries = column(ap);
  const double to_uplink = transmitting_[ap] - receiving_[ap];
  const double level = cross_link_.levels()[ap];
  const double added_power = -to_uplink * terms.radiated[ap];
  const auto shortfall = [&](Eigen::Index slot) {
    return simd::max(kDeepestFall * load(&peak_signal_[slot]) - load(&signal_[slot]),
                     kDeepestFall * load(&peak_incoherent_[slot]) - load(&incoherent_[slot]));
  };
  Pack worst_shortfall{};
  for (Eigen::Index slot = 0; slot < terms.num_slots(); slot += kLanes) {
    const auto row = [&](Row kind) {
      return load_rows(entries + (kSlotRows * slot + kind) * kTrialAps, kSlotRows);
    };
    const Pack is_uplink = load(&is_uplink_[slot]);
    const Pack sign = 2 * to_uplink * is_uplink - to_uplink;
    const Pack term = sign * row(kOwn) * row(kSent);
    const Pack signal = load(&signal_[slot]) + term;
    Pack incoherent = load(&incoherent_[slot]) + sign * row(kNoncoherent);
    if (slot < terms.num_uplink) {
      simd::store(&ap_signals_[slot], is_uplink * term);
      incoherent +=
          is_uplink * term * level + added_power * load_rows(exposures + slot * kTrialAps, 1);
    }
    simd::store(&signal_[slot], signal);
    simd::store(&incoherent_[slot], incoherent);
    simd::store(&rounding_[slot], rounding_of(incoherent));
    simd::store(&peak_signal_[slot], simd::max(load(&peak_signal_[slot]), signal));
    simd::store(&peak_incoherent_[slot], simd::max(load(&peak_incoherent_[slot]), incoherent));
    worst_shortfall = simd::max(worst_shortfall, shortfall(slot));
  }
  const auto add_leaks = [&](Slots slots, double sign) {
    for (Leak *leak = first_leak_[slots.begin], *end = first_leak_[slots.end]; leak != end;
         ++leak) {
      leak->sum += sign * entries[leak->own_offset] * entries[leak->sent_offset];
    }
  };
  add_leaks(terms.uplink(), to_uplink);
  add_leaks(terms.downlink(), -to_uplink);
  std::swap(receiving_[ap], transmitting_[ap]);
  modes[ap] = to_uplink > 0 ? Mode::kUplink : Mode::kDownlink;
  cross_link_.flip(ap, to_uplink > 0, ap_signals_.data());
  if (simd::largest(worst_shortfall) <= 0) return false;

  cross_link_.renew_levels(modes);
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    if (shortfall(slot / kLanes * kLanes)[slot % kLanes] <= 0) continue;
    if (slot < terms.num_uplink) cross_link_.renew_exposures(slot);
    sinr[slot] = sum_afresh(slot);
  }
  return true;
}

}  // namespace cfduplex
