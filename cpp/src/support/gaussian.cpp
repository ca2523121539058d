#include "support/gaussian.hpp"

#include <array>

namespace cfduplex {
namespace {

using simd::Bits;
using simd::Pack;

/// The top 52 bits of `fraction` as a number in [0, 1).
Pack unit_interval(Bits fraction) {
  return simd::bit_cast<Pack>((fraction >> 12U) | 0x3FF0000000000000U) - 1.0;
}

/// Box-Muller. The top 40 bits give the radius, so |z|² reaches 28.4; the low 24 give the phase.
void box_muller(Bits word, double* real, double* imag) {
  constexpr double kHalfPi = 1.5707963267948966;
  const Pack radius = simd::sqrt(-simd::log(unit_interval(word >> 24U << 24U) + 0x1p-41));
  const Pack angle = (unit_interval(word << 42U) - (0.5 - 0x1p-23)) * kHalfPi;
  const Pack square = angle * angle;
  // Taylor series in Horner form, exact to rounding within ±π/4.
  Pack cosine = simd::broadcast(1);
  Pack sine = simd::broadcast(1);
#pragma GCC unroll 8
  for (int order = 16; order > 0; order -= 2) {
    cosine = 1.0 - square * (1.0 / (order * (order - 1))) * cosine;
    sine = 1.0 - square * (1.0 / (order * (order + 1))) * sine;
  }
  sine *= angle;
  // Two more bits pick the quadrant: one swaps the parts, one negates both.
  const auto swap = (word & (1U << 22U)) != 0;
  const Pack signed_radius = (word & (1U << 23U)) != 0 ? -radius : radius;
  simd::store(real, signed_radius * (swap ? sine : cosine));
  simd::store(imag, signed_radius * (swap ? cosine : sine));
}

}  // namespace

void complex_gaussians(const StreamKey& key, std::uint64_t first_block, std::int64_t num_blocks,
                       double* real, double* imag) {
  std::array<std::uint64_t, kBlockWords> words{};
  for (std::int64_t block = 0; block < num_blocks; ++block) {
    random_block(key, first_block + block, words.data());
    for (int first = 0; first < kBlockWords; first += simd::kLanes) {
      Bits word;
      std::memcpy(&word, &words[first], sizeof word);
      box_muller(word, real + block * kBlockWords + first, imag + block * kBlockWords + first);
    }
  }
}

}  // namespace cfduplex
