#include "sampling/lane_fading.hpp"

#include <array>
#include <cmath>

#include "sampling/lane_gaussians.hpp"

namespace cfduplex {
namespace {

/// Gamma(shape, 1) for shape ≥ 1, by rejection (Marsaglia and Tsang, ACM TOMS 26, 2000). Each row
/// and attempt has a sequence of its own.
Pack draw_gamma(const LaneGaussians& source, int row, int shape) {
  const double offset = shape - 1.0 / 3;
  const double slope = 1 / std::sqrt(9 * offset);
  Pack gamma{};
  for (std::uint64_t attempt = 1; simd::smallest(gamma) == 0; ++attempt) {
    std::array<Complex, 2> samples;
    source.draw(attempt << 32U | static_cast<std::uint64_t>(row), 2, samples.data());
    const Pack normal = std::sqrt(2.0) * samples[0].real;
    const Pack log_uniform = -squared(samples[1]);
    const Pack root = simd::max(1.0 + slope * normal, simd::broadcast(1e-50));
    const Pack cube = root * root * root;
    const Pack threshold = 0.5 * normal * normal + offset * (1.0 - cube + simd::log(cube));
    const Pack candidate = log_uniform < threshold ? offset * cube : 0.0;
    gamma = gamma == 0.0 ? candidate : gamma;
  }
  return gamma;
}

}  // namespace

void LaneFading::draw(int ap, int first, Complex* out) const {
  const LaneGaussians source{key, first, ap};
  if (!is_triangular()) return source.draw(0, size(), out);

  // The entries above the diagonal are drawn as one run, then spread out from the last one back.
  int remaining = num_pilots * (num_pilots - 1) / 2;
  source.draw(0, remaining, out);
  for (int row = num_pilots - 1; row >= 0; --row) {
    Complex* entries = out + row * num_pilots;
    for (int column = num_pilots - 1; column > row; --column) entries[column] = out[--remaining];
    entries[row] = {simd::sqrt(draw_gamma(source, row, antennas - row)), Pack{}};
    std::fill_n(entries, row, Complex{});
  }
}

}  // namespace cfduplex
