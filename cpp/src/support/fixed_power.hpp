#pragma once

#include <array>
#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {

/// x^p for one p from −5 to 0 and 1 ≤ x < 2^256, to about 1e-15. With p known, four small tables
/// and a binomial series replace a logarithm and an exponential.
class FixedPower {
 public:
  explicit FixedPower(double exponent) {
    for (int index = 0; index < kEntries; ++index) {
      inverse_centre_[index] = 1 / (1 + (index + 0.5) / kEntries);
      centre_power_[index] = std::pow(inverse_centre_[index], -exponent);
      octave_power_[index] = std::pow(std::ldexp(1.0, index), exponent);
      far_power_[index] = std::pow(std::ldexp(1.0, index * kEntries), exponent);
    }
    series_[0] = 1;
    for (int order = 1; order <= kDegree; ++order) {
      series_[order] = series_[order - 1] * (exponent - order + 1) / order;
    }
  }

  simd::Pack operator()(simd::Pack x) const {
    constexpr std::uint64_t kOne = 0x3FF0000000000000U;
    const simd::Bits bits = simd::bit_cast<simd::Bits>(x) - kOne;
    const auto mantissa = simd::bit_cast<simd::Pack>((bits & 0x000FFFFFFFFFFFFFU) | kOne);
    const simd::Pack rest = mantissa * look_up(inverse_centre_, bits >> 48U) - 1.0;
    // Even and odd terms apart, which halves the chain of dependent operations.
    const simd::Pack square = rest * rest;
    simd::Pack even = simd::broadcast(series_[kDegree - 1]);
    simd::Pack odd = simd::broadcast(series_[kDegree]);
    for (int order = kDegree - 3; order >= 0; order -= 2) {
      even = even * square + series_[order];
      odd = odd * square + series_[order + 1];
    }
    return (even + odd * rest) *
           (look_up(centre_power_, bits >> 48U) * look_up(octave_power_, bits >> 52U) *
            look_up(far_power_, bits >> 56U));
  }

 private:
  static constexpr int kEntries = 16;
  static constexpr int kDegree = 11;
  using Table = std::array<double, kEntries>;

  /// Uses the low four bits of each index.
  static simd::Pack look_up(const Table& table, simd::Bits index) {
#if defined(__AVX512F__)
    return _mm512_permutex2var_pd(simd::load(table.data()), simd::bit_cast<__m512i>(index),
                                  simd::load(table.data() + 8));
#else
    return simd::generate([&](int lane) { return table[index[lane] % kEntries]; });
#endif
  }

  Table inverse_centre_{}, centre_power_{}, octave_power_{}, far_power_{};
  std::array<double, kDegree + 1> series_{};
};

}  // namespace cfduplex
