// One vector register of doubles, through the vector extensions of GCC and Clang. Eigen's arrays
// cannot vectorize comparisons and bit operations, which the lane kernels need.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <cstring>
#include <utility>

#if defined(__AVX__)
#include <immintrin.h>
#endif

namespace cfduplex::simd {

#if defined(__AVX512F__)
inline constexpr int kLanes = 8;
#elif defined(__AVX__)
inline constexpr int kLanes = 4;
#else
inline constexpr int kLanes = 2;
#endif

/// Arrays are padded to the widest register on every instruction set, so layouts are the same.
inline constexpr int kPadding = 8;
constexpr int padded(int count) { return (count + kPadding - 1) / kPadding * kPadding; }

using Pack [[gnu::vector_size(8 * kLanes)]] = double;
using Bits [[gnu::vector_size(8 * kLanes)]] = std::uint64_t;
using Lanes = Eigen::Array<double, kLanes, 1>;

template <class To, class From>
inline To bit_cast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

// Not memcpy: a store through `double` lets the compiler keep pointers and sizes in registers.
using UnalignedPack [[gnu::vector_size(8 * kLanes), gnu::aligned(8)]] = double;
inline Pack load(const double* from) { return *reinterpret_cast<const UnalignedPack*>(from); }
inline void store(double* to, Pack value) { *reinterpret_cast<UnalignedPack*>(to) = value; }

/// For the end of an array that is not padded: only `count` lanes are touched, the rest read as 0.
inline Pack load_first(int count, const double* from) {
  if (__builtin_expect(count >= kLanes, 1)) return load(from);
  Pack value{};
  for (int lane = 0; lane < count; ++lane) value[lane] = from[lane];
  return value;
}
inline void store_first(int count, double* to, Pack value) {
  if (__builtin_expect(count >= kLanes, 1)) return store(to, value);
  for (int lane = 0; lane < count; ++lane) to[lane] = value[lane];
}

/// The pack of `value(lane)`, put together in registers.
template <class Register, class Value, std::size_t... Lane>
inline Register generate(Value value, std::index_sequence<Lane...> /*lanes*/) {
  return Register{value(static_cast<int>(Lane))...};
}
template <class Register = Pack, class Value>
inline Register generate(Value value) {
  return generate<Register>(value,
                            std::make_index_sequence<sizeof(Register) / sizeof(Register{}[0])>());
}

inline Pack lane_numbers() {
  return generate([](int lane) { return static_cast<double>(lane); });
}
inline Pack broadcast(double value) { return value - Pack{}; }
inline Pack max(Pack a, Pack b) { return a > b ? a : b; }
inline Pack min(Pack a, Pack b) { return a < b ? a : b; }

inline bool any_at_least(Pack value, double threshold) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(value, broadcast(threshold), _CMP_GE_OQ) != 0;
#elif defined(__AVX__)
  return _mm256_movemask_pd(bit_cast<Pack>(value >= threshold)) != 0;
#else
  return value[0] >= threshold || value[1] >= threshold;
#endif
}

inline Lanes to_lanes(Pack value) {
  Lanes lanes;
  store(lanes.data(), value);
  return lanes;
}
inline Pack to_pack(const Lanes& lanes) { return load(lanes.data()); }

inline double sum(Pack value) { return to_lanes(value).sum(); }
inline double product(Pack value) { return to_lanes(value).prod(); }
inline double largest(Pack value) { return to_lanes(value).maxCoeff(); }
inline double smallest(Pack value) { return to_lanes(value).minCoeff(); }

inline Pack sqrt(Pack value) {
  Pack root;
  for (int lane = 0; lane < kLanes; ++lane) root[lane] = __builtin_sqrt(value[lane]);
  return root;
}
/// For positive, normal values.
inline Pack inverse_sqrt(Pack value) {
#if defined(__AVX512F__)
  // Two Newton steps from 14 bits take a fraction of the time of a root and a division.
  Pack root = _mm512_rsqrt14_pd(value);
  for (int step = 0; step < 2; ++step) root += 0.5 * root * (1.0 - value * root * root);
  return root;
#else
  return 1.0 / sqrt(value);
#endif
}
/// For positive, normal denominators, and right to a few units in the last place.
inline Pack quotient(Pack numerator, Pack denominator) {
#if defined(__AVX512F__)
  Pack inverse = _mm512_rcp14_pd(denominator);
  inverse += inverse * (1.0 - denominator * inverse);
  const Pack rough = numerator * inverse;
  return rough + rough * (1.0 - denominator * inverse);
#else
  return numerator / denominator;
#endif
}
inline Pack log(Pack value) { return to_pack(to_lanes(value).log()); }
inline Pack exp(Pack value) { return to_pack(to_lanes(value).exp()); }

/// log(1 + x) for x ≥ 0, accurate for tiny x too.
inline Pack log1p(Pack x) {
  const Pack rounded = 1.0 + x;
  return log(rounded) + (x - (rounded - 1.0)) / rounded;
}

/// numerator / denominator, and 0 where the denominator is not positive.
inline Pack ratio_or_zero(Pack numerator, Pack denominator) {
  return denominator > 0.0 ? numerator / denominator : Pack{};
}

}  // namespace cfduplex::simd
