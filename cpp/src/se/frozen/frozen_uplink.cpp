#include "se/frozen/frozen_uplink.hpp"

#include <array>

namespace cfduplex {

using simd::kLanes;
using simd::Pack;

void FrozenUplink::reset(const Prepared& prepared, const LinkForm& form, bool rests_ues) {
  network_ = prepared.network;
  weighs_aps_ = form.weighs_aps;
  is_mmse_ = form.is_mmse;
  tiles_.reset(prepared, true, form.has_leaks);
  keeps_spreads_ = rests_ues && !form.is_product && tiles_.has_room_for_spreads();
  const int num_ues = tiles_.num_ues();
  powers_.resize(num_ues);
  for (int index = 0; index < num_ues; ++index)
    powers_[index] = network_->ul_power[tiles_.ue(index)];
  roots_ = powers_.cwiseSqrt();
  const std::size_t num_tiles = tiles_.num_tiles();
  rows_.assign(num_tiles * tile_rows(), Pack{});
  spreads_.assign(keeps_spreads_ ? num_tiles * num_ues : 0, Pack{});
  pooled_.assign(std::size_t{1} * network_->num_aps() * tiles_.num_runs(), Pack{});
}

void FrozenUplink::store(int ap, ApMoments& moments) {
  const int num_ues = tiles_.num_ues();
  if (moments.num_own() == 0) return;
  auto pooled = Eigen::VectorXd::Map(&lane_of(&pooled_[ap * tiles_.num_runs()], 0), num_ues);
  const auto spreads_of = [&](int own) {
    return Eigen::VectorXd::Map(moments.spreads_of(own), num_ues);
  };
  pooled = spreads_of(0).cwiseProduct(powers_);
  const double common_level = pooled.sum();
  int tile = tiles_.first_tile(ap);
  for (int own = 0; own < moments.num_own(); ++own) {
    const int index = moments.served[own];
    const int lane = index % kLanes;
    while (tiles_.run(tile) != index / kLanes) ++tile;
    Pack* rows = &rows_[tile * tile_rows()];
    double level = common_level;
    if (!moments.is_product) {
      row_ = spreads_of(own).cwiseProduct(powers_);
      level = row_.sum();
      if (own > 0) pooled += row_;
    }
    std::array<double, LinkTiles::kMostLeaks> leaks{};
    const double amplitude = tiles_.split(moments, own, leaks.data(), [&](int other, double power) {
      level += power * powers_[other];
      if (keeps_spreads_) row_[other] += power * powers_[other];
    });
    rows[kAmplitude][lane] = amplitude * roots_[index];
    const double heard = amplitude * amplitude * powers_[index] + level + moments.white;
    rows[kNorm][lane] = moments.norms[own] * (is_mmse_ ? heard : 1);
    rows[kLevel][lane] = level;
    for (int leak = 0; leak < tiles_.num_leaks(); ++leak) {
      // Without a filter, an AP cannot help to cancel a mate either.
      rows[kFirstLeak + leak][lane] =
          moments.norms[own] > 0 ? leaks[leak] * roots_[tiles_.mate(index, leak)] : 0;
    }
    for (int other = 0; keeps_spreads_ && other < num_ues; ++other) {
      spreads_[std::size_t{1} * tile * num_ues + other][lane] = row_[other];
    }
  }
  if (const double total = pooled.sum(); total > 1e-290) pooled /= total;
}

void FrozenUplink::find_load(const Eigen::VectorXd& awake, const Modes* modes, Load& load) const {
  tiles_.read(awake, load.awake);
  load.levels.resize(tiles_.num_tiles());
  const int num_ues = tiles_.num_ues();
  const int num_runs = tiles_.num_runs();
  const int step = tile_rows();
  for (int ap = 0; ap < network_->num_aps(); ++ap) {
    if (modes != nullptr && !receives((*modes)[ap])) continue;
    const int end = tiles_.first_tile(ap + 1);
    if (keeps_spreads_) {
      for (int tile = tiles_.first_tile(ap); tile < end; ++tile) {
        const Pack* spreads = &spreads_[std::size_t{1} * tile * num_ues];
        Pack level{};
        for (int other = 0; other < num_ues; ++other) level += awake[other] * spreads[other];
        load.levels[tile] = level;
      }
      continue;
    }
    Pack shares{};
    for (int run = 0; run < num_runs; ++run)
      shares += load.awake[run] * pooled_[ap * num_runs + run];
    const double share = simd::sum(shares);
    for (int tile = tiles_.first_tile(ap); tile < end; ++tile) {
      load.levels[tile] = share * rows_[tile * step + kLevel];
    }
  }
}

Pack FrozenUplink::mates_awake(const Load& load, int run, int leak) const {
  return simd::generate(
      [&](int lane) { return lane_of(load.awake, tiles_.mate(run * kLanes + lane, leak)); });
}

template <int Leaks>
void FrozenUplink::combine_equally(const Modes& modes, const Load& load, const double* white,
                                   double* sinr) {
  constexpr int kSums = 2 + Leaks;
  sums_.assign(tiles_.num_runs() * kSums, Pack{});
  for (int ap = 0; ap < static_cast<int>(modes.size()); ++ap) {
    if (!receives(modes[ap])) continue;
    for (int tile = tiles_.first_tile(ap), end = tiles_.first_tile(ap + 1); tile < end; ++tile) {
      const Pack* rows = &rows_[tile * (kFirstLeak + Leaks)];
      Pack* sums = &sums_[tiles_.run(tile) * kSums];
      const Pack level = load.levels[tile] + white[ap];
      const Pack weight =
          is_mmse_ ? rows[kNorm] / (rows[kAmplitude] * rows[kAmplitude] + level) : rows[kNorm];
      sums[0] += weight * rows[kAmplitude];
      sums[1] += weight * weight * level;
      for (int leak = 0; leak < Leaks; ++leak) sums[2 + leak] += weight * rows[kFirstLeak + leak];
    }
  }
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    const Pack* sums = &sums_[run * kSums];
    Pack interference = sums[1];
    for (int leak = 0; leak < Leaks; ++leak) {
      interference += mates_awake(load, run, leak) * sums[2 + leak] * sums[2 + leak];
    }
    simd::store_first(tiles_.num_ues() - run * kLanes, sinr + run * kLanes,
                      load.awake[run] * simd::ratio_or_zero(sums[0] * sums[0], interference));
  }
}

template <int Leaks>
void FrozenUplink::combine_optimally(const Modes& modes, const Load& load, const double* white,
                                     double* sinr) {
  // The lower triangle of H, with the UE itself last.
  constexpr int kSums = (Leaks + 1) * (Leaks + 2) / 2;
  constexpr auto entry = [](int row, int column) { return row * (row + 1) / 2 + column; };
  sums_.assign(tiles_.num_runs() * kSums, Pack{});
  for (int ap = 0; ap < static_cast<int>(modes.size()); ++ap) {
    if (!receives(modes[ap])) continue;
    for (int tile = tiles_.first_tile(ap), end = tiles_.first_tile(ap + 1); tile < end; ++tile) {
      const Pack* rows = &rows_[tile * (kFirstLeak + Leaks)];
      Pack* sums = &sums_[tiles_.run(tile) * kSums];
      const Pack inverse = 1.0 / (load.levels[tile] + white[ap]);
      std::array<Pack, Leaks + 1> amplitudes;
      for (int leak = 0; leak < Leaks; ++leak) amplitudes[leak] = rows[kFirstLeak + leak];
      amplitudes[Leaks] = rows[kAmplitude];
#pragma GCC unroll 4
      for (int row = 0; row <= Leaks; ++row) {
        const Pack scaled = amplitudes[row] * inverse;
#pragma GCC unroll 4
        for (int column = 0; column <= row; ++column)
          sums[entry(row, column)] += scaled * amplitudes[column];
      }
    }
  }
  for (int run = 0; run < tiles_.num_runs(); ++run) {
    Pack* sums = &sums_[run * kSums];
    for (int leak = 0; leak < Leaks; ++leak) {
      const Pack inverse =
          mates_awake(load, run, leak) / (1.0 + simd::max(sums[entry(leak, leak)], Pack{}));
      for (int row = leak + 1; row <= Leaks; ++row) {
        const Pack scaled = sums[entry(row, leak)] * inverse;
        for (int column = leak + 1; column <= row; ++column) {
          sums[entry(row, column)] -= scaled * sums[entry(column, leak)];
        }
      }
    }
    simd::store_first(tiles_.num_ues() - run * kLanes, sinr + run * kLanes,
                      load.awake[run] * simd::max(sums[kSums - 1], Pack{}));
  }
}

void FrozenUplink::evaluate(const Modes& modes, const Load& load, const Eigen::VectorXd& white,
                            double* sinr) {
  with_leaks(tiles_.num_leaks(), [&](auto leaks) {
    if (weighs_aps_)
      return combine_optimally<decltype(leaks)::value>(modes, load, white.data(), sinr);
    combine_equally<decltype(leaks)::value>(modes, load, white.data(), sinr);
  });
}

}  // namespace cfduplex
