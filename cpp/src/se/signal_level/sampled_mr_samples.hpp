// Values of eight realizations side by side, on every instruction set.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>

#include "support/gaussian.hpp"

namespace cfduplex::sampled {

inline constexpr int kBatch = simd::kPadding;
/// Data symbols per realization. With more, the channels alone would limit the accuracy.
inline constexpr int kSymbols = 4;

using Real = Eigen::Array<double, kBatch, 1>;

struct BatchComplex {
  Real re = Real::Zero();
  Real im = Real::Zero();
};

EIGEN_ALWAYS_INLINE BatchComplex operator*(double a, const BatchComplex& b) {
  return {a * b.re, a * b.im};
}
EIGEN_ALWAYS_INLINE void add_scaled(BatchComplex& sum, double a, const BatchComplex& b) {
  sum.re += a * b.re;
  sum.im += a * b.im;
}
EIGEN_ALWAYS_INLINE void add_product(BatchComplex& sum, const BatchComplex& a,
                                     const BatchComplex& b) {
  sum.re = sum.re + a.re * b.re - a.im * b.im;
  sum.im = sum.im + a.re * b.im + a.im * b.re;
}

using Symbols = std::array<BatchComplex, kSymbols>;

/// Adds `input`, multiplied by `factor`, to `output`.
EIGEN_ALWAYS_INLINE void send(const Symbols& input, const BatchComplex& factor, Symbols& output) {
#pragma GCC unroll 4
  for (int index = 0; index < kSymbols; ++index) add_product(output[index], factor, input[index]);
}

inline Real energy(const Symbols& symbols) {
  Real sum = Real::Zero();
  for (const BatchComplex& symbol : symbols) sum += symbol.re.square() + symbol.im.square();
  return sum;
}

/// Reads a stream as samples of CN(0, 1), kBatch at a time.
class Source {
 public:
  void start(const StreamKey& key) {
    key_ = key;
    next_block_ = 0;
    used_ = kBuffered;
  }

  EIGEN_ALWAYS_INLINE BatchComplex next() {
    if (used_ == kBuffered) {
      complex_gaussians(key_, next_block_, kBlocks, re_.data(), im_.data());
      next_block_ += kBlocks;
      blocks_drawn_ += kBlocks;
      used_ = 0;
    }
    used_ += kBatch;
    return {Real::Map(&re_[used_ - kBatch]), Real::Map(&im_[used_ - kBatch])};
  }

  /// Over all streams: a measure of the work done.
  std::uint64_t blocks_drawn() const { return blocks_drawn_; }

 private:
  static constexpr int kBlocks = 8;
  static constexpr int kBuffered = kBlocks * kBlockWords;

  alignas(64) std::array<double, kBuffered> re_{};
  alignas(64) std::array<double, kBuffered> im_{};
  StreamKey key_;
  std::uint64_t next_block_ = 0;
  std::uint64_t blocks_drawn_ = 0;
  int used_ = kBuffered;
};

}  // namespace cfduplex::sampled
