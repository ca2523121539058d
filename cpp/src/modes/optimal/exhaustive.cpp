#include "modes/optimal/exhaustive.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

template <class IfUplink, class IfDownlink>
void ExhaustiveSearch::sum_over_inner(IfUplink if_uplink, IfDownlink if_downlink,
                                      double* table) const {
  Pack within_pack{};
  int ap = 0;
  for (; 1 << ap < kLanes; ++ap) {
    const Pack bit = simd::generate([&](int lane) { return static_cast<double>(lane >> ap & 1); });
    within_pack += bit * if_downlink(ap) + (1.0 - bit) * if_uplink(ap);
  }
  simd::store(table, within_pack);
  for (; ap < inner_bits_; ++ap) {
    const double uplink = if_uplink(ap);
    const double downlink = if_downlink(ap);
    for (int entry = 0; entry < 1 << ap; entry += kLanes) {
      simd::store(table + (1 << ap) + entry, load(table + entry) + downlink);
      simd::store(table + entry, load(table + entry) + uplink);
    }
  }
}

void ExhaustiveSearch::tabulate() {
  const Terms& terms = *terms_;
  std::size_t num_pairs = 0;
  for (int place = 0; place < terms.num_places(); ++place) num_pairs += 1 + terms.num_leaks(place);
  inner_bits_ = num_pairs <= 1 << 14 ? 6 : 3;
  table_size_ = 1 << inner_bits_;
  amplitude_.resize(num_pairs * table_size_);
  incoherent_.resize(static_cast<std::size_t>(terms.num_places()) * table_size_);
  mixed_cross_.resize(table_size_);
  scores_.resize(table_size_);

  const int num_inner = std::min(inner_bits_, terms.num_aps);
  double* amplitude = amplitude_.data();
  for (int place = 0; place < terms.num_places(); ++place) {
    const bool is_uplink = place < terms.num_uplink;
    const auto sum_over_active = [&](auto term, double* table) {
      sum_over_inner([&](int ap) { return is_uplink ? term(ap) : 0; },
                     [&](int ap) { return is_uplink ? 0 : term(ap); }, table);
    };
    for (int table = 0; table <= terms.num_leaks(place); ++table) {
      const int column = table == 0 ? place : terms.leak_column(place, table - 1);
      sum_over_active([&](int ap) { return terms.heard(ap, place) * terms.sent(ap, column); },
                      amplitude);
      amplitude += table_size_;
    }
    double* incoherent = &incoherent_[place * table_size_];
    sum_over_active([&](int ap) { return terms.noncoherent(ap, place); }, incoherent);
    for (int receiver = 0; is_uplink && receiver < num_inner; ++receiver) {
      sum_over_inner([](int /*ap*/) { return 0.0; },
                     [&](int ap) { return ap < num_inner ? terms.coupling(receiver, ap) : 0; },
                     mixed_cross_.data());
      const double weight = terms.heard(receiver, place) * terms.heard(receiver, place);
      for (int entry = 0; entry < table_size_; ++entry) {
        incoherent[entry] += (entry >> receiver & 1) == 0 ? weight * mixed_cross_[entry] : 0;
      }
    }
  }
}

void ExhaustiveSearch::score_inner_schedules(const Utility& utility) {
  const Terms& terms = *terms_;
  const RunningSums::Totals& outer = outer_.totals();
  std::array<double, simd::kPadding> level{};
  std::array<double, simd::kPadding> exposure{};
  for (int ap = 0; ap < inner_bits_; ap += kLanes) simd::store(&level[ap], outer_.cross_levels(ap));
  score_sums_.assign(table_size_ / kLanes, {});

  const double* amplitude = amplitude_.data();
  double* interference = mixed_cross_.data();
  for (int place = 0; place < terms.num_places(); ++place) {
    if (place < terms.num_uplink) {
      for (int ap = 0; ap < inner_bits_; ap += kLanes) {
        simd::store(&exposure[ap], outer_.exposures(ap, place));
      }
      sum_over_inner(
          [&](int ap) { return terms.heard(ap, place) * terms.heard(ap, place) * level[ap]; },
          [&](int ap) { return exposure[ap]; }, interference);
    } else {
      mixed_cross_.setZero();
    }
    const double* signal = amplitude;
    amplitude += table_size_;
    for (int index = 0; index < terms.num_leaks(place); ++index, amplitude += table_size_) {
      const double outer_leak = outer_.amplitude(place, terms.leak_column(place, index));
      for (int entry = 0; entry < table_size_; entry += kLanes) {
        const Pack leak = outer_leak + load(amplitude + entry);
        simd::store(interference + entry, load(interference + entry) + leak * leak);
      }
    }
    const double* incoherent = &incoherent_[place * table_size_];
    for (int entry = 0; entry < table_size_; entry += kLanes) {
      const Pack sum = outer.signal[place] + load(signal + entry);
      const Pack rest =
          outer.incoherent[place] + load(incoherent + entry) + load(interference + entry);
      score_sums_[entry / kLanes].add(utility, place, simd::ratio_or_zero(sum * sum, rest));
    }
  }
  for (int entry = 0; entry < table_size_; entry += kLanes) {
    simd::store(&scores_[entry], score_sums_[entry / kLanes].total());
  }
}

double ExhaustiveSearch::run(const Terms& terms, const Utility& utility, const Poll& poll,
                             Modes& modes) {
  terms_ = &terms;
  tabulate();
  const int num_inner = std::min(inner_bits_, terms.num_aps);
  modes.assign(terms.num_aps, Mode::kUplink);
  std::fill_n(modes.begin(), num_inner, Mode::kOff);
  outer_.reset(terms, modes);

  double highest = -HUGE_VAL;
  double to_beat = -HUGE_VAL;
  const std::uint32_t num_steps = 1U << static_cast<unsigned>(terms.num_aps - num_inner);
  for (std::uint32_t step = 0; step < num_steps; ++step) {
    poll();
    if (step != 0) {
      const int ap = num_inner + __builtin_ctz(step);
      outer_.set_mode(ap, changed(outer_.modes()[ap], kFlip));
    }
    score_inner_schedules(utility);
    highest = std::max(highest, scores_.maxCoeff());
    if (highest <= to_beat) continue;
    for (int entry = 0; entry < 1 << num_inner; ++entry) {
      if (scores_[entry] <= to_beat) continue;
      to_beat = clearly_above(scores_[entry]);
      modes = outer_.modes();
      for (int ap = 0; ap < num_inner; ++ap) {
        modes[ap] = (entry >> ap & 1) != 0 ? Mode::kDownlink : Mode::kUplink;
      }
    }
  }
  return highest;
}

}  // namespace cfduplex
