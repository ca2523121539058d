// How the sampling "fast" spreads its realizations. They come in *rounds* of kMaxSet for each
// group, and a group's n realizations in a round are a *set*. Within a set, the radii of up to
// four entries of a vector z come from a randomly shifted lattice:
//
//   u[d] = shift[d] + rank × generator[d] / n   (mod 1)
//
// Each vector takes the ranks 0 … n − 1 in another *order*, which decouples the vectors. The shifts
// alone make every realization exact and the sets independent, so the orders can be a fixed table.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace cfduplex {

/// Mixes 32 bits one to one, with the constants of MurmurHash3's last step. Word may be a register.
template <class Word>
[[gnu::always_inline]] inline Word mixed(Word x) {
  x = (x ^ (x >> 16U)) * 0x85EBCA6BU;
  x = (x ^ (x >> 13U)) * 0xC2B2AE35U;
  return x ^ (x >> 16U);
}
/// 2³² over the golden ratio: the step between the inputs of mixed().
inline constexpr std::uint32_t kGoldenStep = 0x9E3779B9;

class Strata {
 public:
  /// Where standard errors are wanted. Fewer groups would stratify better, and know them worse.
  static constexpr int kGroups = 16;
  static constexpr int kMaxSet = 64;
  static constexpr int kOrders = 128;
  static constexpr int kMaxDimensions = 4;
  /// Realizations in the widest register of floats.
  static constexpr int kTileWidth = 16;

  /// Consecutive realizations.
  struct Tile {
    int dimensions = 1;  ///< Of the lattices. A small set has few different generators.
    std::array<std::array<std::uint32_t, kTileWidth>, kMaxDimensions> steps{};  ///< Over 2³².
    std::array<std::array<std::uint8_t, kTileWidth>, kOrders> ranks{};
  };

  /// There is one group, or kGroups. It costs nothing if neither argument has changed.
  void update(int realizations, int num_groups);

  int realizations() const { return realizations_; }
  int num_groups() const { return num_groups_; }
  /// The number of the round's first set. Realization r is in that plus r mod num_groups().
  int first_set(int realization) const { return realization / kMaxSet & -num_groups_; }
  const Tile& tile(int realization) const {
    // Masks, since a division would cost as much as a few samples.
    const bool is_last = realization >= (realizations_ & -round_size());
    return (is_last ? last_round_ : full_round_)[(realization & (round_size() - 1)) / kTileWidth];
  }

 private:
  int round_size() const { return num_groups_ * kMaxSet; }
  void fill_round(int size, std::vector<Tile>& tiles) const;

  int realizations_ = 0;
  int num_groups_ = 0;
  std::vector<Tile> full_round_, last_round_;
};

}  // namespace cfduplex
