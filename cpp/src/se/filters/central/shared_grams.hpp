// Where D does not depend on the group, BᴴB is a sum of one Gram matrix per AP, and overlapping
// groups share those terms. The UEs are taken in 2 × 2 tiles: a tile is computed for every AP,
// and summed over each group while it is still in the cache.
#pragma once

#include <array>
#include <vector>

#include "se/filters/central/filter_groups.hpp"

namespace cfduplex::filters {

template <class Real>
class SharedGrams {
 public:
  using Complex = ComplexOf<Real>;
  using View = ViewOf<Real>;

  /// Whether sharing is possible, saves work and needs at most kMaxBytes.
  static bool pays(const Direction& direction, const FilterGroups& groups);
  static constexpr double kMaxBytes = 1 << 27;

  /// `whitened` has a row for each UE, with the APs of Direction::aps() side by side.
  void update(const Direction& direction, const FilterGroups& groups, const View& whitened,
              const Poll& poll);
  /// Writes BᴴB of the group's members, on and above the diagonal.
  void copy(const FilterGroup& group, const View& gram) const;

 private:
  using Tile = std::array<Complex, 4>;

  template <class Order>
  void multiply(Order rows, const Direction& direction, const View& whitened, int row, int column);

  std::size_t num_tiles_ = 0;
  std::vector<Tile> terms_;  // by AP
  std::vector<Tile> sums_;   // by group, then the upper triangle column by column
};

}  // namespace cfduplex::filters
