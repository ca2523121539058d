// Sample means with their jackknife replicates (sampling/jackknife.hpp), a register at a time.
//
// A *block* is kLanes of the jackknife's groups, so its realizations fill whole registers. Whatever
// follows from the means is computed once per *version*: version 0 has all realizations in every
// lane, and each lane of version 1 + b lacks one group of block b.
#pragma once

#include <algorithm>
#include <vector>

#include "lanes/antenna_matrix.hpp"
#include "sampling/jackknife.hpp"

namespace cfduplex {

/// Below this a filter's mean squared norm has lost its digits to underflow and counts as zero.
inline constexpr double kSmallestNorm = 1e-250;
inline Pack inverse_or_zero(Pack norm) { return norm > kSmallestNorm ? 1.0 / norm : Pack{}; }
inline simd::Floats inverse_or_zero(simd::Floats norm) {
  return norm > 1e-37F ? 1.0F / norm : simd::Floats{};
}

/// Realizations whose sums share registers: from `first`, `step` apart, up to `end`.
struct Run {
  int first, end, step;
};

class Sampling {
 public:
  /// Without errors there is one block and one version, and the standard errors come out as 0.
  Sampling(int realizations, bool with_errors, int num_groups = kGroups)
      : realizations_(realizations), step_(with_errors ? num_groups : kLanes) {}

  int realizations() const { return realizations_; }
  bool has_errors() const { return step_ > kLanes; }
  int block_of(int realization) const { return realization % step_ / kLanes; }
  int num_blocks() const { return (std::min(realizations_, step_) + kLanes - 1) / kLanes; }
  int num_versions() const { return has_errors() ? 1 + num_blocks() : 1; }

  /// Calls visit(run) to cover all realizations, until it returns false. Returns whether it never
  /// did.
  template <class Real, class Visit>
  bool for_each_run(const Visit& visit) const {
    const int step = std::max(step_, kLanesOf<Real>);
    // A longer sum of floats would lose more digits than its terms have lost.
    const int length = kIsSingle<Real> ? 64 * step : realizations_;
    for (int begin = 0; begin < realizations_; begin += length) {
      const int end = std::min(begin + length, realizations_);
      for (int first = begin; first < std::min(begin + step, end); first += kLanesOf<Real>) {
        if (!visit(Run{first, end, step})) return false;
      }
    }
    return true;
  }

  /// 1 / the number of realizations in each lane of a version.
  Pack share(int version) const {
    return 1.0 / simd::generate([&](int lane) {
             const int group = (version - 1) * kLanes + lane;
             const int left_out = version > 0 ? (realizations_ - group + step_ - 1) / step_ : 0;
             return static_cast<double>(realizations_ - left_out);
           });
  }

 private:
  int realizations_, step_;
};

/// Version 0 must be stored first.
inline void store_version(int version, Pack value, Replicates& replicates) {
  if (version > 0) return simd::store(&replicates[(version - 1) * kLanes], value);
  replicates.setConstant(value[0]);
}

/// Sums of many statistics: start(), take() the sums of each run, finish(), then read each
/// version().
class Means {
 public:
  void start(const Sampling& sampling, std::size_t count) {
    sampling_ = sampling;
    count_ = count;
    if (sums_.size() < count * sampling.num_blocks()) sums_.resize(count * sampling.num_blocks());
    totals_.resize(count);
    means_.resize(count);
  }
  /// Takes the statistics from `begin` to `end`. The first runs replace what was there, so that
  /// these statistics can be sampled again.
  template <class Register>
  void take(const Run& run, const Register* sums, std::size_t begin, std::size_t end) {
    const bool is_first = run.first < run.step;
    Pack* lower = sums_.data() + sampling_.block_of(run.first) * count_;
    if constexpr (std::is_same_v<Register, Pack>) {
      std::copy(sums + begin, sums + end, lower + begin);
    } else {
      Pack* upper = sums_.data() + sampling_.block_of(run.first + kLanes) * count_;
      const bool has_upper = run.first + kLanes < run.end;
      if (is_first) std::fill(lower + begin, lower + end, Pack{});
      if (is_first && has_upper) std::fill(upper + begin, upper + end, Pack{});
      for (std::size_t entry = begin; entry < end; ++entry) {
        lower[entry] += simd::widen(sums[entry])[0];
        if (has_upper) upper[entry] += simd::widen(sums[entry])[1];
      }
    }
  }
  void finish() {
    std::copy_n(sums_.data(), count_, means_.data());
    for (int index = 1; index < sampling_.num_blocks(); ++index) {
      const Pack* sums = sums_.data() + index * count_;
      for (std::size_t entry = 0; entry < count_; ++entry) means_[entry] += sums[entry];
    }
    for (std::size_t entry = 0; entry < count_; ++entry) totals_[entry] = simd::sum(means_[entry]);
  }
  /// Valid until the next call.
  Pack* version(int index) {
    const Pack share = sampling_.share(index);
    const Pack left_out = simd::broadcast(index > 0 ? 1 : 0);
    const Pack* sums = sums_.data() + std::max(index - 1, 0) * count_;
    for (std::size_t entry = 0; entry < count_; ++entry) {
      means_[entry] = (totals_[entry] - left_out * sums[entry]) * share;
    }
    return means_.data();
  }

 private:
  Sampling sampling_{2, false};
  std::size_t count_ = 0;
  std::vector<Pack> sums_, means_;
  std::vector<double> totals_;
};

}  // namespace cfduplex
