#pragma once

#include <vector>

#include "se/filters/central/central_solver.hpp"

namespace cfduplex::filters {

/// Gives each group of a direction to single precision, or else to double.
class CentralSampler {
 public:
  /// Calls sample(solver) for each precision that has groups. A group that single precision gives
  /// up on the way comes again in double, and must then start afresh. `white` has W by AP.
  template <class Sample>
  void run(const Job& job, const FilterGroups& groups, const std::vector<double>& white,
           const Sample& sample) {
    loading_.prepare(job, groups, white);
    CentralSolver<float>& single = solvers_[float()];
    is_chosen_.clear();
    for (const FilterGroup& group : groups.all()) {
      is_chosen_.push_back(job.direction.allows_single() && loading_.fits_single(group, white));
    }
    single.prepare(job.direction, groups, loading_, is_chosen_);
    if (single.has_groups()) sample(single);

    CentralSolver<double>& rest = solvers_[double()];
    for (const FilterGroup& group : groups.all()) is_chosen_[group.number] = !single.has(group);
    rest.prepare(job.direction, groups, loading_, is_chosen_);
    if (rest.has_groups()) sample(rest);
  }

 private:
  CentralLoading loading_;
  BothPrecisions<CentralSolver> solvers_;
  std::vector<bool> is_chosen_;  // by group
};

}  // namespace cfduplex::filters
