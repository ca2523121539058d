// Standard errors for any function of sample means, in constant memory. Realization r belongs to
// group r mod the number of groups, and each result is computed once more without each group.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "sampling/lane_fading.hpp"

namespace cfduplex {

inline constexpr int kGroups = 64;
/// Stratified realizations are independent only between the groups of their strata.
inline int num_groups(const Draws& draws) {
  return draws.strata != nullptr ? Strata::kGroups : kGroups;
}

/// A value without each group in turn, and last with all of them. A group that is not in use is
/// empty.
using Replicates = Eigen::Array<double, kGroups + 1, 1>;
inline double full_sample(const Replicates& values) { return values[kGroups]; }

/// 1 in the lanes of the realizations from `first` on that are below `count`, else 0.
template <class Real = double>
PackOf<Real> lanes_in_use(int first, int count) {
  return simd::generate<PackOf<Real>>(
      [&](int lane) { return first + lane < count ? Real{1} : Real{0}; });
}

/// Sums of several statistics over the realizations of each group.
class GroupSums {
 public:
  /// The number of groups is a power of 2.
  void reset(int num_statistics, int num_groups = kGroups) {
    sums_.assign(std::size_t{kGroups} * num_statistics, 0);
    last_group_ = num_groups - 1;
  }
  /// Adds the realizations from `first` on, which is a multiple of the lanes.
  void add(int statistic, int first, Pack values) {
    double* sums = &sums_[std::size_t{kGroups} * statistic + (first & last_group_)];
    simd::store(sums, simd::load(sums) + values);
  }
  void add(int statistic, int first, simd::Floats values) {
    add(statistic, first, simd::widen(values)[0]);
    add(statistic, first + kLanes, simd::widen(values)[1]);
  }
  auto operator[](int statistic) const {
    return Eigen::Map<const Eigen::Array<double, kGroups, 1>>(
        &sums_[std::size_t{kGroups} * statistic]);
  }

 private:
  std::vector<double> sums_;
  int last_group_ = kGroups - 1;
};

class Jackknife {
 public:
  explicit Jackknife(int realizations, int num_groups = kGroups)
      : realizations_(realizations), num_groups_(num_groups) {
    const int num_filled = std::min(num_groups, realizations);
    for (int group = 0; group <= kGroups; ++group) {
      const int size =
          group < num_groups ? (realizations - group + num_groups - 1) / num_groups : 0;
      const double rest = realizations - size;
      shares_[group] = 1 / rest;
      // These weights make the variance of a plain mean unbiased for groups of unequal size.
      weights_[group] = size > 0 ? rest / size / num_filled : 0;
    }
  }

  int realizations() const { return realizations_; }
  int num_groups() const { return num_groups_; }
  Replicates mean(const GroupSums& sums, int statistic) const {
    Replicates rest = Replicates::Constant(sums[statistic].sum());
    rest.head<kGroups>() -= sums[statistic];
    return rest * shares_;
  }
  double standard_error(const Replicates& values) const {
    return std::sqrt((weights_ * (values - full_sample(values)).square()).sum());
  }

 private:
  int realizations_, num_groups_;
  Replicates shares_, weights_;
};

}  // namespace cfduplex
