#include "se/frozen/frozen_downlink.hpp"

#include <array>
#include <cmath>

namespace cfduplex {

using simd::kLanes;
using simd::Pack;

void FrozenDownlink::reset(const Prepared& prepared, const LinkForm& form, bool rests_ues) {
  prepared_ = &prepared;
  form_ = &form;
  const Network& network = *prepared.network;
  tiles_.reset(prepared, false, form.has_leaks);
  const bool moves_power =
      form.power_rule == PowerRule::kFractional || form.power_rule == PowerRule::kEqualShares;
  keeps_spreads_ = (rests_ues || moves_power) && !form.is_product && tiles_.has_room_for_spreads();
  const std::size_t num_runs = tiles_.num_runs();
  rows_.assign(std::size_t{1} * tiles_.num_tiles() * tile_rows(), Pack{});
  first_spread_.assign(keeps_spreads_ ? tiles_.num_tiles() * kLanes : 0, 0);
  // Links that are not served share a first row of zeros.
  spreads_.assign(num_runs, Pack{});
  pooled_.assign(network.num_aps() * num_runs, Pack{});

  const UeOrder& order = prepared.order;
  const int num_senders = network.ue_ue_gain.size() != 0 ? order.num_uplink : 0;
  cross_.assign(num_senders * num_runs, Pack{});
  for (int place = 0; place < num_senders; ++place) {
    const double power = network.ul_power[order.ue[place]] / network.noise_power;
    for (int index = 0; index < tiles_.num_ues(); ++index) {
      lane_of(&cross_[place * num_runs], index) =
          power * network.ue_ue_gain(tiles_.ue(index), order.ue[place]);
    }
  }
}

double FrozenDownlink::claim_of(int ap, int ue, double norm) const {
  if (norm == 0 || form_->power_rule != PowerRule::kLocal) return norm * norm;
  const Eigen::MatrixXd& given = prepared_->network->dl_allocation;
  const double deviation = prepared_->estimates->deviation(ap, ue);
  return given.size() != 0 ? given(ap, ue) : deviation * deviation;
}

void FrozenDownlink::store(int ap, ApMoments& moments) {
  const int num_ues = tiles_.num_ues();
  const int num_runs = tiles_.num_runs();
  if (moments.num_own() == 0) return;
  const auto as_vector = [&](Pack* runs) {
    return Eigen::VectorXd::Map(&lane_of(runs, 0), num_ues);
  };
  auto pooled = as_vector(&pooled_[ap * num_runs]);
  pooled.setZero();
  double total = 0;
  int tile = tiles_.first_tile(ap);
  for (int own = 0; own < moments.num_own(); ++own) {
    const int index = moments.served[own];
    const int lane = index % kLanes;
    while (tiles_.run(tile) != index / kLanes) ++tile;
    const double claim = claim_of(ap, tiles_.ue(index), moments.norms[own]);
    total += claim;
    double* spreads = moments.spreads_of(own);
    std::array<double, LinkTiles::kMostLeaks> leaks{};
    const double amplitude = tiles_.split(moments, own, leaks.data(), [&](int other, double power) {
      moments.is_product ? pooled[other] += claim * power : spreads[other] += power;
    });
    Pack* rows = &rows_[tile * tile_rows()];
    const double root = std::sqrt(claim);
    rows[kClaim][lane] = claim;
    rows[kGain][lane] = prepared_->estimates->gain(ap, tiles_.ue(index));
    rows[kAmplitude][lane] = root * amplitude;
    for (int leak = 0; leak < tiles_.num_leaks(); ++leak)
      rows[kFirstLeak + leak][lane] = root * leaks[leak];
    if (moments.is_product) continue;
    pooled += claim * Eigen::VectorXd::Map(spreads, num_ues);
    if (!keeps_spreads_) continue;
    std::size_t& first = first_spread_[tile * kLanes + lane];
    if (first == 0) {
      first = spreads_.size();
      spreads_.resize(first + num_runs, Pack{});
    }
    as_vector(&spreads_[first]) = Eigen::VectorXd::Map(spreads, num_ues);
  }
  if (total > kSmallestVariance) pooled /= total;
  if (moments.is_product) pooled += Eigen::VectorXd::Map(moments.spreads_of(0), num_ues);
}

/// Σ_q y[q] claim[j,q]
double FrozenDownlink::claimed(int ap, const Packs& factors) const {
  Pack total{};
  for_tiles_of(ap, [&](int run, const Pack* rows) { total += factors[run] * rows[kClaim]; });
  return simd::sum(total);
}

void FrozenDownlink::share_fractionally() {
  Packs& largest = first_sums_;
  Packs& norms = second_sums_;
  Packs& gains = third_sums_;
  for (const int ap : senders_) {
    for_tiles_of(ap, [&](int run, const Pack* rows) {
      largest[run] = simd::max(largest[run], rows[kClaim]);
      norms[run] += rows[kClaim];
      gains[run] += rows[kGain];
    });
  }
  // From here on, `largest` holds the load that a UE puts on each of its APs, and `gains` the
  // highest load among them, over its budget.
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    const Pack concentration = simd::ratio_or_zero(largest[run], norms[run]);
    factors_[run] = simd::ratio_or_zero(factors_[run], simd::sqrt(concentration * gains[run]));
    largest[run] = factors_[run] * concentration;
    gains[run] = Pack{};
  }
  for (const int ap : senders_) {
    Pack loads{};
    for_tiles_of(
        ap, [&](int run, const Pack* rows) { loads += rows[kGain] > 0.0 ? largest[run] : Pack{}; });
    const Pack load = simd::broadcast(simd::sum(loads) / prepared_->network->dl_power[ap]);
    for_tiles_of(ap, [&](int run, const Pack* rows) {
      gains[run] = rows[kGain] > 0.0 ? simd::max(gains[run], load) : gains[run];
    });
  }
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    factors_[run] = simd::ratio_or_zero(factors_[run], gains[run] * norms[run]);
  }
}

// A column of RZF shrinks by 1 + δ, which falls when the UE loses an AP.
void FrozenDownlink::share_commonly() {
  for (const int ap : senders_) {
    for_tiles_of(ap, [&](int run, const Pack* rows) { first_sums_[run] += rows[kAmplitude]; });
  }
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    const Pack growth = 1.0 + form_->inverse_loading * first_sums_[run];
    factors_[run] /= growth * growth;
  }
  double load = 0;
  for (const int ap : senders_) {
    load = std::max(load, claimed(ap, factors_) / prepared_->network->dl_power[ap]);
  }
  for (Pack& factor : factors_) factor *= load > kSmallestVariance ? 1 / load : 0;
}

void FrozenDownlink::share_equally() {
  Packs& loads = first_sums_;
  for (const int ap : senders_) {
    Pack count{};
    for_tiles_of(ap, [&](int run, const Pack* rows) {
      count += rows[kGain] > 0.0 ? factors_[run] : Pack{};
    });
    const double inverse_share = simd::sum(count) / prepared_->network->dl_power[ap];
    for_tiles_of(ap, [&](int run, const Pack* rows) {
      loads[run] = simd::max(loads[run], rows[kClaim] * inverse_share);
    });
  }
  for (int run = 0; run < tiles_.num_runs(); ++run)
    factors_[run] = simd::ratio_or_zero(factors_[run], loads[run]);
}

void FrozenDownlink::add_spreads(int ap, double factor, Beams& beams) const {
  const int num_runs = tiles_.num_runs();
  Pack* interference = beams.interference.data();
  if (!keeps_spreads_) {
    const double power = beams.radiated[ap];
    for (int run = 0; run < num_runs; ++run)
      interference[run] += power * pooled_[ap * num_runs + run];
    return;
  }
  for (int tile = tiles_.first_tile(ap); tile < tiles_.first_tile(ap + 1); ++tile) {
    const Pack powers = factor * factors_[tiles_.run(tile)] * rows_[tile * tile_rows() + kClaim];
    std::array<const Pack*, kLanes> spreads{};
    for (int lane = 0; lane < kLanes; ++lane)
      spreads[lane] = &spreads_[first_spread_[tile * kLanes + lane]];
    for (int run = 0; run < num_runs; ++run) {
      Pack sum = interference[run];
      for (int lane = 0; lane < kLanes; ++lane) sum += powers[lane] * spreads[lane][run];
      interference[run] = sum;
    }
  }
}

template <int Leaks>
void FrozenDownlink::add_beams(Beams& beams) {
  constexpr int kSums = 1 + Leaks;
  const Network& network = *prepared_->network;
  const bool fills_budget =
      form_->power_rule == PowerRule::kLocal && network.dl_allocation.size() == 0;
  sums_.assign(tiles_.num_runs() * kSums, Pack{});
  for (const int ap : senders_) {
    const double total = claimed(ap, factors_);
    if (!(total > kSmallestVariance)) continue;
    const double factor = fills_budget ? network.dl_power[ap] / total : 1;
    beams.radiated[ap] = fills_budget ? network.dl_power[ap] : total;
    const double root = std::sqrt(factor);
    for_tiles_of(ap, [&](int run, const Pack* rows) {
      for (int sum = 0; sum < kSums; ++sum)
        sums_[run * kSums + sum] += root * rows[kAmplitude + sum];
    });
    add_spreads(ap, factor, beams);
  }
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    const Pack* sums = &sums_[run * kSums];
    beams.signal[run] = factors_[run] * sums[0] * sums[0];
    for (int leak = 0; leak < Leaks; ++leak) {
      const Pack power = factors_[run] * sums[1 + leak] * sums[1 + leak];
      for (int lane = 0; lane < kLanes; ++lane) {
        lane_of(beams.interference.data(), tiles_.mate(run * kLanes + lane, leak)) += power[lane];
      }
    }
  }
}

void FrozenDownlink::evaluate(const Slot& slot, Beams& beams) {
  const Network& network = *prepared_->network;
  senders_.resize(network.num_aps());
  std::size_t count = 0;
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    senders_[count] = ap;
    count += static_cast<std::size_t>(transmits(slot.modes[ap])) &
             static_cast<std::size_t>(network.dl_power[ap] > 0);
  }
  senders_.resize(count);
  tiles_.read(slot.awake, factors_);
  if (form_->power_rule != PowerRule::kLocal) {
    for (Packs* sums : {&first_sums_, &second_sums_, &third_sums_})
      sums->assign(tiles_.num_runs(), Pack{});
  }
  if (form_->power_rule == PowerRule::kFractional) share_fractionally();
  if (form_->power_rule == PowerRule::kCommon) share_commonly();
  if (form_->power_rule == PowerRule::kEqualShares) share_equally();
  beams.signal.resize(tiles_.num_runs());
  beams.interference.assign(tiles_.num_runs(), Pack{});
  beams.radiated.setZero(network.num_aps());
  with_leaks(tiles_.num_leaks(), [&](auto leaks) { add_beams<decltype(leaks)::value>(beams); });
}

void FrozenDownlink::find_floors(const Eigen::VectorXd& awake, Packs& floors) const {
  const Network& network = *prepared_->network;
  floors.assign(tiles_.num_runs(), simd::broadcast(network.ue_noise() / network.noise_power));
  const double* is_awake = awake.data();
  for (const Pack *row = cross_.data(), *end = row + cross_.size(); row != end; ++is_awake) {
    for (Pack& floor : floors) floor += *is_awake * *row++;
  }
}

void FrozenDownlink::write_sinr(const Beams& beams, const Packs& floors, double* sinr) const {
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    simd::store_first(tiles_.num_ues() - run * kLanes, sinr + run * kLanes,
                      beams.signal[run] / (beams.interference[run] + floors[run]));
  }
}

}  // namespace cfduplex
