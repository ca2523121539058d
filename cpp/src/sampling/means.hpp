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

class Sampling {
 public:
  /// Without errors there is one block and one version, and the standard errors come out as 0.
  Sampling(int realizations, bool with_errors)
      : realizations_(realizations), step_(with_errors ? kGroups : kLanes) {}

  int realizations() const { return realizations_; }
  bool has_errors() const { return step_ == kGroups; }
  int num_blocks() const { return (std::min(realizations_, step_) + kLanes - 1) / kLanes; }
  int num_versions() const { return has_errors() ? 1 + num_blocks() : 1; }

  /// Calls add(first, weight) for the block's realizations, kLanes at a time. The weight is 1 in
  /// the lanes that count and 0 in the others.
  template <class Add>
  void for_each(int block, const Add& add) const {
    for (int first = block * kLanes; first < realizations_; first += step_) {
      add(first, lanes_in_use(first, realizations_));
    }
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

/// Sums of many statistics: start(), add to each block(), finish(), then read each version().
class Means {
 public:
  void start(const Sampling& sampling, std::size_t count) {
    sampling_ = sampling;
    count_ = count;
    if (sums_.size() < count * sampling.num_blocks()) sums_.resize(count * sampling.num_blocks());
    totals_.resize(count);
    means_.resize(count);
  }
  /// The block's sums, set to 0.
  Pack* block(int index) {
    std::fill_n(sums_.data() + index * count_, count_, Pack{});
    return sums_.data() + index * count_;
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
