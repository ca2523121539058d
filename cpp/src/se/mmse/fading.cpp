#include "se/mmse/fading.hpp"

#include <array>
#include <cmath>

#include "support/gaussian.hpp"

namespace cfduplex::mmse {
namespace {

using simd::Bits;
using FourWords = std::array<Bits, 4>;

/// The stream's counter is (realization, AP, index, attempt). Attempt 0 holds the Gaussian entries.
struct Counter {
  StreamKey key;
  Bits realizations;
  std::uint64_t ap;

  [[gnu::always_inline]] FourWords words(std::uint64_t index, std::uint64_t attempt) const {
    FourWords state = {realizations, Bits{} + ap, Bits{} + index, Bits{} + attempt};
    threefry(key, state);
    return state;
  }
};

void draw_gaussians(const Counter& counter, int count, Complex* out) {
  // Short loops in turn, since the processor overlaps their iterations better than a long one's.
  constexpr int kRun = 24;
  std::array<Bits, kRun> words;
  std::array<Uniform, kRun> uniforms;
  for (int begin = 0; begin < count; begin += kRun) {
    const int size = std::min(kRun, count - begin);
    for (int first = 0; first < size; first += 4) {
      const FourWords four = counter.words((begin + first) / 4, 0);
#pragma GCC unroll 4
      for (int index = 0; index < 4; ++index) {
        words[first + index] = four[index];
        uniforms[first + index] = Uniform::from(four[index]);
      }
    }
    Complex* run = out + begin;
    for (int index = 0; index < size; ++index) run[index].real = uniforms[index].exponential();
    for (int index = 0; index < size; ++index) {
      box_muller(words[index], run[index].real, run[index].real, run[index].imag);
    }
  }
}

/// Gamma(shape, 1) for shape ≥ 1, by rejection (Marsaglia and Tsang, ACM TOMS 26, 2000).
Pack draw_gamma(const Counter& counter, int index, int shape) {
  const double offset = shape - 1.0 / 3;
  const double slope = 1 / std::sqrt(9 * offset);
  Pack gamma{};
  for (std::uint64_t attempt = 1; simd::smallest(gamma) == 0; ++attempt) {
    const FourWords words = counter.words(index, attempt);
    Complex sample;
    box_muller(words[0], Uniform::from(words[0]).exponential(), sample.real, sample.imag);
    const Pack normal = std::sqrt(2.0) * sample.real;
    const Pack root = simd::max(1.0 + slope * normal, simd::broadcast(1e-50));
    const Pack cube = root * root * root;
    const Pack threshold = 0.5 * normal * normal + offset * (1.0 - cube + simd::log(cube));
    const Pack log_uniform = -Uniform::from(words[1]).exponential();
    const Pack candidate = log_uniform < threshold ? offset * cube : 0.0;
    gamma = gamma == 0.0 ? candidate : gamma;
  }
  return gamma;
}

}  // namespace

void Fading::draw(int ap, int first, Complex* out) const {
  Counter counter{key, Bits{}, static_cast<std::uint64_t>(ap)};
  for (int lane = 0; lane < kLanes; ++lane) counter.realizations[lane] = first + lane;
  if (!is_triangular()) return draw_gaussians(counter, antennas * num_pilots, out);

  // The entries above the diagonal are drawn as one run, then spread out from the last one back.
  int remaining = num_pilots * (num_pilots - 1) / 2;
  draw_gaussians(counter, remaining, out);
  for (int row = num_pilots - 1; row >= 0; --row) {
    Complex* entries = out + row * num_pilots;
    for (int column = num_pilots - 1; column > row; --column) entries[column] = out[--remaining];
    entries[row] = {simd::sqrt(draw_gamma(counter, row, antennas - row)), Pack{}};
    std::fill_n(entries, row, Complex{});
  }
}

}  // namespace cfduplex::mmse
