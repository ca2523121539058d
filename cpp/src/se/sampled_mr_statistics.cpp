#include "se/sampled_mr_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "se/mr.hpp"

namespace cfduplex::sampled {
namespace {

/// log(1 + SINR) with sample moments in place of the true ones.
double plain_estimate(double count, double gain, double gain_square, double rest) {
  const double signal = gain * gain / count;
  const double interference = std::max(gain_square - signal, 0.0) + std::max(rest, 0.0);
  return interference > 0 ? std::log1p(signal / interference) : 0;
}

}  // namespace

void Statistics::reset(int num_ues) { sums_.assign(num_ues, Sums()); }

void Statistics::add(int batch, int ue, const Real& counts, const Complex& gain,
                     const Real& disturbance) {
  const int first = batch * kBatch % kGroups;
  Sums& sums = sums_[ue];
  sums.count.segment<kBatch>(first) += counts;
  sums.gain.segment<kBatch>(first) += counts * gain.re;
  sums.gain_square.segment<kBatch>(first) += counts * gain.re.square();
  sums.rest.segment<kBatch>(first) += counts * (gain.im.square() + disturbance);
}

double Statistics::sinr(const Sums& sums) {
  const double count = sums.count.sum();
  const double mean = sums.gain.sum() / count;
  const double variance = std::max(sums.gain_square.sum() - count * mean * mean, 0.0) / (count - 1);
  const double signal = std::max(mean * mean - variance / count, 0.0);
  const double interference = variance + sums.rest.sum() / count;
  return interference > 0 ? signal / interference : 0;
}

/// Each group's share in the error of log(1 + SINR), from the estimate without that group.
Statistics::Groups Statistics::influence(const Sums& sums) {
  const double count = sums.count.sum();
  const double gain = sums.gain.sum();
  const double gain_square = sums.gain_square.sum();
  const double rest = sums.rest.sum();
  const double with_all = plain_estimate(count, gain, gain_square, rest);
  const int used = static_cast<int>(std::min<double>(count, kGroups));
  Groups shares = Groups::Zero();
  for (int group = 0; group < used; ++group) {
    const double others = count - sums.count[group];
    const double without =
        plain_estimate(others, gain - sums.gain[group], gain_square - sums.gain_square[group],
                       rest - sums.rest[group]);
    shares[group] = (with_all - without) * others / count;
  }
  return shares * std::sqrt(used / (used - 1.0));
}

void Statistics::finish(double prelog, Evaluation& result) const {
  const auto num_ues = static_cast<int>(sums_.size());
  result.sinr.resize(num_ues);
  for (int ue = 0; ue < num_ues; ++ue) result.sinr[ue] = sinr(sums_[ue]);
  fill_se_from_sinr(prelog, result);

  Groups sum_shares = Groups::Zero();
  for (int ue = 0; ue < num_ues; ++ue) {
    const Groups shares = influence(sums_[ue]) * (prelog / std::log(2.0));
    result.se_error[ue] = std::sqrt(shares.square().sum());
    sum_shares += shares;
  }
  result.sum_se_error = std::sqrt(sum_shares.square().sum());
}

}  // namespace cfduplex::sampled
