#include "sampling/lane_fading.hpp"

#include <array>
#include <cassert>
#include <cmath>

#include "sampling/lane_gaussians.hpp"
#include "sampling/stratified_gaussians.hpp"

namespace cfduplex {
namespace {

/// The sequence of an AP's plain stream that holds the phases of its lines of sight.
constexpr std::uint64_t kPhaseSequence = 1;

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

/// The diagonal of Bartlett's factor. It is not stratified.
template <class Real>
PackOf<Real> draw_diagonal(const LaneFading& fading, int ap, int first, int row) {
  std::array<Pack, kLanesOf<Real> / kLanes> parts;
  for (Pack& part : parts) {
    part = simd::sqrt(draw_gamma({fading.draws.key, first, ap}, row, fading.antennas - row));
    first += kLanes;
  }
  return simd::generate<PackOf<Real>>(
      [&](int lane) { return static_cast<Real>(parts[lane / kLanes][lane % kLanes]); });
}

template <class Real>
void draw_gaussians(const Draws& draws, int ap, int first, int rows, int columns,
                    ComplexOf<Real>* out) {
  if (draws.strata != nullptr) {
    StratifiedGaussians{*draws.strata, draws.key, first, ap}.draw(rows, columns, out);
  } else if constexpr (!kIsSingle<Real>) {
    LaneGaussians{draws.key, first, ap}.draw(0, rows * columns, out);
  }
}

}  // namespace

Draws draws_for(const EvaluationOptions& options, Strata& strata, bool allows_single) {
  const StreamKey key{options.seed, options.drop,
                      options.for_scheduling ? Purpose::kSchedulingFading : Purpose::kFading};
  if (options.sampling == SamplingMethod::kPlain) return {key, options.realizations};
  // Schedulers read no standard errors, and so need no independent groups.
  strata.update(options.realizations, options.for_scheduling ? 1 : Strata::kGroups);
  return {key, options.realizations, &strata, allows_single};
}

Draws scheduling_draws(EvaluationOptions options, Strata& strata, bool allows_single) {
  options.for_scheduling = true;
  return draws_for(options, strata, allows_single);
}

template <class Real>
void LaneFading::draw(int ap, int first, ComplexOf<Real>* out) const {
  assert(!kIsSingle<Real> || draws.strata != nullptr);
  if (!is_triangular()) return draw_gaussians(draws, ap, first, antennas, num_pilots, out);

  // The entries above the diagonal are drawn as one run, then spread out from the last one back.
  int remaining = num_pilots * (num_pilots - 1) / 2;
  draw_gaussians(draws, ap, first, 1, remaining, out);
  for (int row = num_pilots - 1; row >= 0; --row) {
    ComplexOf<Real>* entries = out + row * num_pilots;
    for (int column = num_pilots - 1; column > row; --column) entries[column] = out[--remaining];
    entries[row] = {draw_diagonal<Real>(*this, ap, first, row), PackOf<Real>{}};
    std::fill_n(entries, row, ComplexOf<Real>{});
  }
}

template <class Real>
void LaneFading::draw_phases(int ap, int first, int count, ComplexOf<Real>* out) const {
  if (draws.strata != nullptr) {
    StratifiedGaussians{*draws.strata, draws.key, first, ap}.draw_phases(count, out);
  } else if constexpr (!kIsSingle<Real>) {
    LaneGaussians{draws.key, first, ap}.draw_phases(kPhaseSequence, count, out);
  }
}

template void LaneFading::draw(int, int, ComplexOf<float>*) const;
template void LaneFading::draw(int, int, Complex*) const;
template void LaneFading::draw_phases(int, int, int, ComplexOf<float>*) const;
template void LaneFading::draw_phases(int, int, int, Complex*) const;

}  // namespace cfduplex
