// Standard errors for any function of sample means, in constant memory. Realization r belongs to
// group r mod kGroups, and each result is computed once more without each group.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "lanes/lane_matrix.hpp"

namespace cfduplex {

inline constexpr int kGroups = 64;

/// A value without each group in turn, and last with all of them.
using Replicates = Eigen::Array<double, kGroups + 1, 1>;
inline double full_sample(const Replicates& values) { return values[kGroups]; }

/// 1 in the lanes of the realizations from `first` on that are below `count`, else 0.
inline Pack lanes_in_use(int first, int count) {
  Pack weight{};
  for (int lane = 0; lane < kLanes; ++lane) weight[lane] = first + lane < count ? 1 : 0;
  return weight;
}

/// Sums of several statistics over the realizations of each group.
class GroupSums {
 public:
  void reset(int num_statistics) { sums_.assign(std::size_t{kGroups} * num_statistics, 0); }
  /// Adds the realizations from `first` on, which is a multiple of kLanes.
  void add(int statistic, int first, Pack values) {
    double* sums = &sums_[std::size_t{kGroups} * statistic + first % kGroups];
    simd::store(sums, simd::load(sums) + values);
  }
  auto operator[](int statistic) const {
    return Eigen::Map<const Eigen::Array<double, kGroups, 1>>(
        &sums_[std::size_t{kGroups} * statistic]);
  }

 private:
  std::vector<double> sums_;
};

class Jackknife {
 public:
  explicit Jackknife(int realizations) : realizations_(realizations) {
    const int num_groups = std::min(kGroups, realizations);
    for (int group = 0; group <= kGroups; ++group) {
      const int size = group < kGroups ? (realizations - group + kGroups - 1) / kGroups : 0;
      const double rest = realizations - size;
      shares_[group] = 1 / rest;
      // These weights make the variance of a plain mean unbiased for groups of unequal size.
      weights_[group] = size > 0 ? rest / size / num_groups : 0;
    }
  }

  int realizations() const { return realizations_; }
  Replicates mean(const GroupSums& sums, int statistic) const {
    Replicates rest = Replicates::Constant(sums[statistic].sum());
    rest.head<kGroups>() -= sums[statistic];
    return rest * shares_;
  }
  double standard_error(const Replicates& values) const {
    return std::sqrt((weights_ * (values - full_sample(values)).square()).sum());
  }

 private:
  int realizations_;
  Replicates shares_, weights_;
};

}  // namespace cfduplex
