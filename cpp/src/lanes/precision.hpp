// The lane kernels are templates on Real, which is float or double. A register of floats holds
// twice as many realizations. Whatever outlives a short run of realizations is kept in double.
#pragma once

#include <algorithm>
#include <array>
#include <type_traits>
#include <vector>

#include "support/simd.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::Pack;

namespace simd {

using Floats [[gnu::vector_size(8 * kLanes)]] = float;

/// The lower and the upper half of the lanes.
[[gnu::always_inline]] inline std::array<Pack, 2> widen(Floats values) {
  using Doubles [[gnu::vector_size(16 * kLanes)]] = double;
  const Doubles wide = __builtin_convertvector(values, Doubles);
  return {generate([&](int lane) { return wide[lane]; }),
          generate([&](int lane) { return wide[kLanes + lane]; })};
}

inline Floats max(Floats a, Floats b) { return a > b ? a : b; }
inline double sum(Floats value) { return sum(widen(value)[0] + widen(value)[1]); }
inline double largest(Floats value) { return largest(max(widen(value)[0], widen(value)[1])); }

[[gnu::always_inline]] inline Floats sqrt(Floats value) {
  Floats root;
  for (int lane = 0; lane < 2 * kLanes; ++lane) root[lane] = __builtin_sqrtf(value[lane]);
  return root;
}
inline Floats inverse_sqrt(Floats value) { return 1.0F / sqrt(value); }

inline Floats log1p(Floats x) {
  const std::array<Pack, 2> halves = {log1p(widen(x)[0]), log1p(widen(x)[1])};
  return generate<Floats>(
      [&](int lane) { return static_cast<float>(halves[lane / kLanes][lane % kLanes]); });
}

}  // namespace simd

template <class Real>
inline constexpr bool kIsSingle = std::is_same_v<Real, float>;
template <class Real>
using PackOf = std::conditional_t<kIsSingle<Real>, simd::Floats, Pack>;
template <class Real>
inline constexpr int kLanesOf = kIsSingle<Real> ? 2 * kLanes : kLanes;

/// The value in every lane, rounded to Real.
template <class Real, class Value>
[[gnu::always_inline]] inline PackOf<Real> splat(Value value) {
  return static_cast<Real>(value) - PackOf<Real>{};
}

/// One Part for each precision. `both[Real()]` picks one.
template <template <class> class Part>
class BothPrecisions {
 public:
  Part<float>& operator[](float /*tag*/) { return single_; }
  Part<double>& operator[](double /*tag*/) { return double_; }
  const Part<float>& operator[](float /*tag*/) const { return single_; }
  const Part<double>& operator[](double /*tag*/) const { return double_; }

 private:
  Part<float> single_;
  Part<double> double_;
};

template <class Real>
using Reals = std::vector<Real>;
template <class Real>
using PacksOf = std::vector<PackOf<Real>>;

/// Sets the floats to the doubles.
inline void round_to_single(BothPrecisions<Reals>& values) {
  values[float()].assign(values[double()].begin(), values[double()].end());
}

}  // namespace cfduplex
