// z = √(−log u) e^{iθ}, with u and θ from 32 random bits each. One Threefry block gives four
// samples for every realization of a pack. The transform works on registers of floats, each of
// which holds
//
//   | sample i of the kLanes realizations | sample i + 1 of the same realizations |
#include "sampling/lane_gaussians.hpp"

#include <algorithm>
#include <array>

namespace cfduplex {
namespace {

// Each holds two samples: one in its lower half, one in its upper.
using simd::Floats;
using Integers [[gnu::vector_size(8 * kLanes)]] = std::int32_t;
using Words [[gnu::vector_size(8 * kLanes)]] = std::uint32_t;
using simd::bit_cast;

/// Keeps a product from being fused with a sum, which only some instruction sets could do.
[[gnu::always_inline]] inline Floats rounded(Floats product) {
#if defined(__x86_64__)
  asm("" : "+v"(product));
#elif defined(__aarch64__)
  asm("" : "+w"(product));
#else
  asm("" : "+m"(product));
#endif
  return product;
}

template <std::size_t Size>
[[gnu::always_inline]] inline Floats polynomial(const std::array<float, Size>& terms, Floats x) {
  Floats value = terms[Size - 2] + rounded(terms[Size - 1] * x);
  for (std::size_t order = Size - 2; order-- > 0;) value = terms[order] + rounded(value * x);
  return value;
}

// Chebyshev interpolants in x², each exact to about a unit in the last place.
/// cos(π x / 2) and sin(π x / 2) / x, for |x| ≤ 1/2.
constexpr std::array<float, 4> kCosineTerms = {1.0F, -1.233697F, 0.25359857F, -0.02040816F};
constexpr std::array<float, 4> kSineTerms = {1.5707964F, -0.6459635F, 0.07968022F, -0.004602149F};
/// log((1 + x) / (1 − x)) / x, for |x| ≤ 3 − √8.
constexpr std::array<float, 3> kLogTerms = {2.0000002F, 0.6665227F, 0.41294944F};

/// −log(u), where u is the middle of the interval of (0, 1) that the top 31 bits pick.
[[gnu::always_inline]] inline Floats exponential(Words bits) {
  constexpr std::uint32_t kRootHalf = 0x3F3504F3;
  constexpr std::uint32_t kFraction = 0x7FFFFF;
  const Floats scaled = __builtin_convertvector(bit_cast<Integers>(bits >> 1U), Floats) + 0.5F;
  // u = 2^exponent × mantissa, with the mantissa between √½ and √2.
  const Words shifted = bit_cast<Words>(scaled) - (kRootHalf + (31U << 23U));
  const auto mantissa = bit_cast<Floats>((shifted & kFraction) + kRootHalf);
  const Floats exponent = __builtin_convertvector(bit_cast<Integers>(shifted) >> 23U, Floats);
  const Floats ratio = (1.0F - mantissa) / (1.0F + mantissa);
  return rounded(ratio * polynomial(kLogTerms, ratio * ratio)) - rounded(exponent * 0.6931472F);
}

[[gnu::always_inline]] inline void widen(Floats values, Pack& lower, Pack& upper) {
  lower = simd::widen(values)[0];
  upper = simd::widen(values)[1];
}

/// The low 23 bits give an angle within ±π/4; the next swaps the parts and the top one negates
/// both.
[[gnu::always_inline]] inline void turn(Floats radius, Words bits, Complex& lower, Complex& upper) {
  const Floats angle = bit_cast<Floats>((bits & 0x7FFFFFU) | 0x3F800000U) - 1.5F;
  const Floats square = angle * angle;
  const Floats cosine = polynomial(kCosineTerms, square);
  const Floats sine = angle * polynomial(kSineTerms, square);
  const auto swap = (bits & 0x800000U) != 0;
  const auto signed_radius = bit_cast<Floats>(bit_cast<Words>(radius) ^ (bits & 0x80000000U));
  widen(signed_radius * (swap ? sine : cosine), lower.real, upper.real);
  widen(signed_radius * (swap ? cosine : sine), lower.imag, upper.imag);
}

}  // namespace

// The counter (r, AP, sequence, 2 i + h) gives samples 4 i + h and 4 i + h + 2 of the realizations
// 2 r and 2 r + 1. Output words 0 and 2 hold their radii, words 1 and 3 their phases.
void LaneGaussians::draw(std::uint64_t sequence, int count, Complex* out) const {
  std::array<simd::Bits, 4> counter{};
  for (int lane = 0; lane < kLanes; ++lane) {
    counter[0][lane] = first_realization / 2 + lane % (kLanes / 2);
    counter[3][lane] = lane / (kLanes / 2);
  }
  counter[1] += ap;
  counter[2] += sequence;
  const StreamKey local_key = key;

  // Short loops in turn, since the processor overlaps their iterations better than a long one's.
  constexpr int kRun = 64;
  std::array<Words, kRun> words;
  std::array<Floats, kRun / 2> squared_radii;
  for (int begin = 0; begin < count; begin += kRun) {
    const int size = std::min(kRun, count - begin);
    for (int first = 0; first < size; first += 4, counter[3] += 2) {
      std::array<simd::Bits, 4> state = counter;
      threefry(local_key, state);
      for (int word = 0; word < 4; ++word) words[first + word] = bit_cast<Words>(state[word]);
    }
    for (int pair = 0; 2 * pair < size; ++pair) squared_radii[pair] = exponential(words[2 * pair]);
    Complex* next = out + begin;
    for (int pair = 0; pair < size / 2; ++pair, next += 2) {
      turn(simd::sqrt(squared_radii[pair]), words[2 * pair + 1], next[0], next[1]);
    }
    Complex unused;
    if (size % 2 != 0) turn(simd::sqrt(squared_radii[size / 2]), words[size], *next, unused);
  }
}

void LaneGaussians::draw_phases(std::uint64_t sequence, int count, Complex* out) const {
  draw(sequence, count, out);
  for (Complex* sample = out; sample != out + count; ++sample) {
    // Single precision rounds one radius in 30 million to 0.
    sample->real = squared(*sample) == 0.0 ? 1.0 : sample->real;
    *sample = simd::inverse_sqrt(squared(*sample)) * *sample;
  }
}

Complex gaussian_of(std::uint32_t radius_bits, std::uint32_t phase_bits) {
  std::array<Complex, 2> samples;
  turn(simd::sqrt(exponential(Words{} + radius_bits)), Words{} + phase_bits, samples[0],
       samples[1]);
  return samples[0];
}

}  // namespace cfduplex
