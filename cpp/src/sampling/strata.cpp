#include "sampling/strata.hpp"

#include <algorithm>
#include <numeric>

namespace cfduplex {
namespace {

/// Picks a lattice's generators one by one, each to make its planes with the others most even, as
/// measured by the second Bernoulli polynomial. Integers break ties alike on every platform.
/// Returns how many there are.
int lattice_steps(int points, std::array<std::uint32_t, Strata::kMaxDimensions>& steps) {
  const auto bernoulli = [&](int rank) { return 6 * rank * (rank - points) + points * points; };
  std::array<int, Strata::kMaxSet> chosen_terms{};
  std::array<bool, Strata::kMaxSet> is_taken{};
  int count = 0;
  for (int best = 1; best > 0 && count < Strata::kMaxDimensions;) {
    steps[count++] = static_cast<std::uint32_t>((std::uint64_t{1} << 32U) * best / points);
    is_taken[best] = true;
    for (int rank = 0; rank < points; ++rank) chosen_terms[rank] += bernoulli(rank * best % points);
    best = 0;
    std::int64_t least = 0;
    for (int generator = 2; 2 * generator < points; ++generator) {
      if (is_taken[generator] || std::gcd(generator, points) > 1) continue;
      std::int64_t unevenness = 0;
      for (int rank = 0; rank < points; ++rank) {
        unevenness += std::int64_t{chosen_terms[rank]} * bernoulli(rank * generator % points);
      }
      if (best > 0 && unevenness >= least) continue;
      best = generator;
      least = unevenness;
    }
  }
  return count;
}

/// Turns an order of the ranks below `rank` into one that includes it (Fisher and Yates).
void insert_rank(int order, int rank, std::uint8_t* ranks) {
  const std::uint64_t word = mixed(kGoldenStep * (order * Strata::kMaxSet + rank));
  const auto position = word * (rank + 1) >> 32U;
  ranks[rank] = ranks[position];
  ranks[position] = rank;
}

}  // namespace

void Strata::update(int realizations, int num_groups) {
  if (realizations == realizations_ && num_groups == num_groups_) return;
  realizations_ = realizations;
  num_groups_ = num_groups;
  if (realizations >= round_size()) fill_round(round_size(), full_round_);
  fill_round(realizations % round_size(), last_round_);
}

// The first groups may have one realization more than the others.
void Strata::fill_round(int size, std::vector<Tile>& tiles) const {
  const int points = size / num_groups_;
  const int num_longer = size % num_groups_;
  std::array<std::array<std::uint32_t, kMaxDimensions>, 2> steps{};
  int dimensions = lattice_steps(std::max(points, 1), steps[0]);
  if (num_longer > 0) dimensions = std::min(dimensions, lattice_steps(points + 1, steps[1]));

  tiles.resize((size + kTileWidth - 1) / kTileWidth);
  std::array<std::uint8_t, kGroups * kMaxSet> sources{};  // of each realization's rank
  for (int realization = 0; realization < static_cast<int>(tiles.size()) * kTileWidth;
       ++realization) {
    const int is_longer = realization % num_groups_ < num_longer ? 1 : 0;
    sources[realization] = is_longer * kMaxSet + realization / num_groups_;
    Tile& tile = tiles[realization / kTileWidth];
    tile.dimensions = dimensions;
    for (int dimension = 0; dimension < kMaxDimensions; ++dimension) {
      tile.steps[dimension][realization % kTileWidth] = steps[is_longer][dimension];
    }
  }
  for (int order = 0; order < kOrders; ++order) {
    std::array<std::uint8_t, 2 * kMaxSet> ranks{};
    for (int rank = 0; rank < points; ++rank) insert_rank(order, rank, ranks.data());
    std::copy_n(ranks.data(), points, &ranks[kMaxSet]);
    if (num_longer > 0) insert_rank(order, points, &ranks[kMaxSet]);
    const std::uint8_t* source = sources.data();
    for (Tile& tile : tiles) {
      for (std::uint8_t& rank : tile.ranks[order]) rank = ranks[*source++];
    }
  }
}

}  // namespace cfduplex
