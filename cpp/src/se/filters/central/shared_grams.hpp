// Where D does not depend on the cluster, BᴴB is a sum of one Gram matrix per AP, and overlapping
// clusters share those terms. The UEs are taken in 2 × 2 tiles: a tile is computed for every AP,
// and summed over each cluster while it is still in the cache.
#pragma once

#include <array>
#include <vector>

#include "se/filters/central/filter_groups.hpp"

namespace cfduplex::filters {

class SharedGrams {
 public:
  /// Whether sharing is possible, saves work and needs at most kMaxBytes.
  static bool pays(const Direction& direction, const Clusters& clusters);
  static constexpr double kMaxBytes = 1 << 27;

  /// `whitened` has a row for each UE, with the APs of Direction::aps() side by side.
  void update(const Direction& direction, const Clusters& clusters, const View& whitened,
              const Poll& poll);
  /// Writes BᴴB of the cluster's members, on and above the diagonal.
  void copy(const Cluster& cluster, const View& gram) const;

 private:
  using Tile = std::array<Complex, 4>;

  template <class Order>
  void multiply(Order rows, const Direction& direction, const View& whitened, int row, int column);

  std::size_t num_tiles_ = 0;
  std::vector<Tile> terms_;  // by AP
  std::vector<Tile> sums_;   // by cluster, then the upper triangle column by column
};

}  // namespace cfduplex::filters
