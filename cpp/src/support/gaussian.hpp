#pragma once

#include <array>
#include <cstdint>

#include "support/random.hpp"

#if defined(__AVX512F__)
#include <immintrin.h>
#endif

namespace cfduplex {

/// Writes `num_blocks` × kBlockWords samples of CN(0, 1), one per word of the stream from
/// `first_block` on. Each part has variance 1/2.
void complex_gaussians(const StreamKey& key, std::uint64_t first_block, std::int64_t num_blocks,
                       double* real, double* imag);

namespace gaussian_detail {

using simd::Bits;
using simd::Pack;
using Polynomial = std::array<double, 7>;

// Taylor series shortened with Chebyshev polynomials. Each is exact to rounding, in terms of x².
/// cos(π x / 2) for |x| ≤ 1/2.
inline constexpr Polynomial kCosine = {1.0,
                                       -1.2337005501361513,
                                       0.2536695078998651,
                                       -0.020863480734953515,
                                       0.0009192599500952788,
                                       -2.520013545491747e-05,
                                       4.6552987291490916e-07};
/// sin(π x / 2) / x for |x| ≤ 1/2.
inline constexpr Polynomial kSine = {
    1.5707963267948966,     -0.6459640975062443,    0.07969262624604302,   -0.0046817541323416175,
    0.00016044115074714986, -3.598643370613491e-06, 5.6339361322738365e-08};
/// log((1 + x) / (1 − x)) / x for |x| ≤ 3 − √8.
inline constexpr Polynomial kLog = {2.0000000000000004,  0.6666666666655234,  0.4000000006197017,
                                    0.28571415987800264, 0.22223436740950572, 0.18121867867412747,
                                    0.16838417364590869};

/// Estrin's scheme, whose chain of dependent operations is half as long as Horner's.
[[gnu::always_inline]] inline Pack at_square(const Polynomial& terms, Pack x) {
  const Pack square = x * x;
  const Pack fourth = square * square;
  const Pack high = (terms[4] + terms[5] * square) + terms[6] * fourth;
  return (terms[0] + terms[1] * square) + fourth * ((terms[2] + terms[3] * square) + fourth * high);
}

/// 2^52 + `number`, for a number below 2^52.
[[gnu::always_inline]] inline Pack above_2_to_52(Bits number) {
  return simd::bit_cast<Pack>(number | 0x4330000000000000U);
}

/// For a positive, normal x.
[[gnu::always_inline]] inline Pack root(Pack x) {
#if defined(__AVX512F__)
  // The 14-bit estimate and one fourth-order step take a sixth of the time of the instruction.
  const Pack inverse = _mm512_rsqrt14_pd(x);
  const Pack guess = x * inverse;
  const Pack error = 1.0 - guess * inverse;
  return guess + (guess * error) * (0.5 + error * (0.375 + error * 0.3125));
#else
  return simd::sqrt(x);
#endif
}

}  // namespace gaussian_detail

/// A number u of (0, 1), written as 2^(−halvings) (1 + ratio) / (1 − ratio) with a small ratio.
struct Uniform {
  simd::Pack halvings, ratio;

  /// The middle of the interval that the top 40 bits of `word` pick.
  [[gnu::always_inline]] static Uniform from(simd::Bits word) {
    using namespace gaussian_detail;
    constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD;
    constexpr std::uint64_t kFraction = (std::uint64_t{1} << 52U) - 1;
    // 2^40 u = 2^exponent × mantissa, with the mantissa between √½ and √2.
    const Pack scaled = above_2_to_52(word >> 24U) - (0x1p52 - 0.5);
    const Bits shifted = simd::bit_cast<Bits>(scaled) - kRootHalf;
    const Pack mantissa = simd::bit_cast<Pack>((shifted & kFraction) + kRootHalf);
    const Pack exponent_plus_1 = above_2_to_52((shifted + (kFraction + 1)) >> 52U);
    return {(0x1p52 + 41) - exponent_plus_1, (mantissa - 1.0) / (mantissa + 1.0)};
  }

  /// −log(u), which reaches 28.4.
  [[gnu::always_inline]] simd::Pack exponential() const {
    using namespace gaussian_detail;
    return halvings * 0.6931471805599453 - ratio * at_square(kLog, ratio);
  }
};

/// The Box-Muller transform: a sample of CN(0, 1) whose squared modulus is `exponential` and whose
/// phase comes from the low 24 bits of `word`.
[[gnu::always_inline]] inline void box_muller(simd::Bits word, simd::Pack exponential,
                                              simd::Pack& real, simd::Pack& imag) {
  using namespace gaussian_detail;
  // 22 bits become the fraction of a number above 2^30, and then the middle of their interval.
  const Pack turn =
      simd::bit_cast<Pack>((word & 0x3FFFFFU) | 0x41D0000000000000U) - (0x1p30 + 0.5) + 0x1p-23;
  const Pack cosine = at_square(kCosine, turn);
  const Pack sine = turn * at_square(kSine, turn);
  // Two bits pick the quadrant: one swaps the parts, one negates both.
  const auto swap = (word & (1U << 22U)) != 0;
  const Bits sign = (word << 40U) & (std::uint64_t{1} << 63U);
  const Pack radius = simd::bit_cast<Pack>(simd::bit_cast<Bits>(root(exponential)) ^ sign);
  real = radius * (swap ? sine : cosine);
  imag = radius * (swap ? cosine : sine);
}

}  // namespace cfduplex
