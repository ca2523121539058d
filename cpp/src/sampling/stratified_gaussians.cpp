// z = √(−log u) e^{iθ}. One Threefry block turns the key and the AP into eight words. From them,
// mixed() gives each set a sequence of shifts, and each realization an odd factor. The word of θ is
// that factor times the word of u, which is uniform whatever u is.
#include "sampling/stratified_gaussians.hpp"

#include <algorithm>

namespace cfduplex {
namespace stratified {

using simd::bit_cast;
using simd::Floats;
using Integers [[gnu::vector_size(8 * kLanes)]] = std::int32_t;
using Words [[gnu::vector_size(8 * kLanes)]] = std::uint32_t;
constexpr int kWidth = kLanesOf<float>;

/// The terms from First on, in pairs: the length of the chain is what takes the time.
template <std::size_t First = 0, std::size_t Size>
[[gnu::always_inline]] inline Floats series(const std::array<float, Size>& terms, Floats x) {
  if constexpr (First + 1 == Size) {
    return splat<float>(terms[First]);
  } else if constexpr (First + 2 == Size) {
    return terms[First] + terms[First + 1] * x;
  } else {
    return (terms[First] + terms[First + 1] * x) + (x * x) * series<First + 2>(terms, x);
  }
}

// Chebyshev interpolants, exact to 2e-5. Their errors alternate, and so leave far less in a mean.
/// −log₂(1 + x) / x, for √½ ≤ 1 + x ≤ √2.
constexpr std::array<float, 6> kLog = {-1.4427004F, 0.72119576F, -0.47992557F,
                                       0.36692578F, -0.3168982F, 0.20228927F};
/// √(log 2) times cos(π x / 2) and sin(π x / 2) / x, in terms of x², for |x| ≤ 1.
constexpr std::array<float, 4> kCosine = {0.832549F, -1.0269418F, 0.21028312F, -0.015895763F};
constexpr std::array<float, 4> kSine = {1.3077728F, -0.5377684F, 0.0661881F, -0.0036387516F};

/// 2³¹ u, where u rises from 0 to 1 and falls again as the word grows. That fold removes the jump
/// at which a shifted lattice would wrap around.
[[gnu::always_inline]] inline Floats scaled_uniform(Words word) {
  const auto folded = bit_cast<Integers>(word) ^ (bit_cast<Integers>(word) >> 31U);
  return __builtin_convertvector(folded | 1, Floats);
}

/// −log₂ u, from 2³¹ u.
[[gnu::always_inline]] inline Floats squared_radius(Floats scaled) {
  constexpr std::uint32_t kRootHalf = 0x3F3504F3;
  // u = 2^exponent × (1 + x)
  const Words shifted = bit_cast<Words>(scaled) - (kRootHalf + (31U << 23U));
  const Floats x = bit_cast<Floats>((shifted & 0x7FFFFFU) + kRootHalf) - 1.0F;
  const Floats exponent = __builtin_convertvector(bit_cast<Integers>(shifted) >> 23U, Floats);
  return x * series(kLog, x) - exponent;
}

/// √(log 2) × radius × e^{iθ}. The word's first bit gives the sign, and its last 23 an angle within
/// ±π/2.
[[gnu::always_inline]] inline ComplexOf<float> turned(Floats radius, Words word) {
  const Floats angle = bit_cast<Floats>((word & 0x7FFFFFU) | 0x40000000U) - 3.0F;
  const Floats square = angle * angle;
  const auto signed_radius = bit_cast<Floats>(bit_cast<Words>(radius) ^ (word & 0x80000000U));
  return {signed_radius * series(kCosine, square), signed_radius * angle * series(kSine, square)};
}

enum Sequence { kShifts, kPhases, kLinesOfSight, kOrders };

/// A register of floats around the wanted realizations. Double precision takes half of it.
class Source {
 public:
  explicit Source(const StratifiedGaussians& wanted)
      : first(wanted.first_realization / kWidth * kWidth),
        half_(wanted.first_realization % kWidth / kLanes),
        keys_{static_cast<std::uint64_t>(wanted.ap), 0, 0, ~std::uint64_t{0}} {
    threefry(wanted.key, keys_);
  }

  Words realizations() const {
    return simd::generate<Words>(
        [&](int lane) { return static_cast<std::uint32_t>(first + lane); });
  }
  std::uint32_t key(Sequence sequence) const { return keys_[sequence]; }
  /// Where the sequence starts for each of these sets or realizations.
  Words start(Sequence sequence, Words numbers) const {
    return mixed(mixed(numbers ^ key(sequence)) +
                 static_cast<std::uint32_t>(keys_[sequence] >> 32U));
  }

  static void put(const ComplexOf<float>& sample, ComplexOf<float>& out) {
    out.real = sample.real;
    out.imag = sample.imag;
  }
  void put(const ComplexOf<float>& sample, Complex& out) const {
    out.real = simd::widen(sample.real)[half_];
    out.imag = simd::widen(sample.imag)[half_];
  }

  int first;

 private:
  int half_;
  std::array<std::uint64_t, 4> keys_;
};

[[gnu::always_inline]] inline Words load_ranks(const std::uint8_t* ranks) {
#if defined(__AVX512F__)
  return bit_cast<Words>(
      _mm512_cvtepu8_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(ranks))));
#elif defined(__AVX2__)
  return bit_cast<Words>(
      _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(ranks))));
#else
  return simd::generate<Words>([&](int lane) { return std::uint32_t{ranks[lane]}; });
#endif
}

}  // namespace stratified

template <class Real>
void StratifiedGaussians::draw(int rows, int columns, ComplexOf<Real>* out) const {
  using namespace stratified;
  const Source source(*this);
  const Strata::Tile& tile = strata.tile(source.first);
  const int lane = source.first % Strata::kTileWidth;
  const Words groups = source.realizations() & static_cast<std::uint32_t>(strata.num_groups() - 1);
  Words shift =
      source.start(kShifts, groups + static_cast<std::uint32_t>(strata.first_set(source.first)));
  const Words factor = source.start(kPhases, source.realizations()) | 1U;

  // Short loops in turn, since the processor overlaps their iterations better than a long one's.
  constexpr int kRun = 64;
  std::array<Words, kRun> angles;
  std::array<Floats, kRun> squares;
  int size = 0;
  const auto finish_run = [&] {
    for (int index = 0; index < size; ++index) squares[index] = squared_radius(squares[index]);
    for (int index = 0; index < size; ++index)
      source.put(turned(simd::sqrt(squares[index]), angles[index]), *out++);
    size = 0;
  };
  std::uint32_t first_order = source.key(kOrders);
  for (int row = 0, dimension = 0; row < rows; ++row) {
    const auto step =
        simd::generate<Words>([&](int at) { return tile.steps[dimension][lane + at]; });
    for (int column = 0; column < columns;) {
      if (size == kRun) finish_run();
      for (const int end = std::min(columns, column + kRun - size); column < end; ++column) {
        const Words ranks = load_ranks(&tile.ranks[(first_order + column) % Strata::kOrders][lane]);
        const Words word = mixed(shift += kGoldenStep) + ranks * step;
        squares[size] = scaled_uniform(word);
        angles[size++] = word * factor;
      }
    }
    if (++dimension < tile.dimensions) continue;
    dimension = 0;
    first_order += columns | 1;
  }
  finish_run();
}

template <class Real>
void StratifiedGaussians::draw_phases(int count, ComplexOf<Real>* out) const {
  using namespace stratified;
  const Source source(*this);
  Words phase = source.start(kLinesOfSight, source.realizations());
  for (int index = 0; index < count; ++index) {
    // A strong line of sight would turn the series' error in the modulus into fading.
    const ComplexOf<float> rough = turned(splat<float>(1), mixed(phase += kGoldenStep));
    source.put(simd::inverse_sqrt(squared(rough)) * rough, out[index]);
  }
}

template void StratifiedGaussians::draw(int, int, ComplexOf<float>*) const;
template void StratifiedGaussians::draw(int, int, Complex*) const;
template void StratifiedGaussians::draw_phases(int, ComplexOf<float>*) const;
template void StratifiedGaussians::draw_phases(int, Complex*) const;

}  // namespace cfduplex
