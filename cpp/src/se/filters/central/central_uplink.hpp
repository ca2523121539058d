// The uplink of centralized combiners. With the v and f of central_solver.hpp,
//
//   SE[k] ∝ E log(1 + |vᴴf_k|² / (Σ_{n ≠ k} |vᴴf_n|² + vᴴD′v)),
//
// where D′ has W and the estimation errors of all uplink UEs. If the filter was built from all of
// that, the SINR is (1 − x[k]) / x[k], and v is not needed.
#pragma once

#include <vector>

#include "se/filters/central/central_sampler.hpp"

namespace cfduplex::filters {

class CentralUplink {
 public:
  void evaluate(const Job& job, const FilterGroups& groups, CentralSampler& sampler);

 private:
  template <class Real>
  void sample(const Job& job, const FilterGroups& groups, CentralSolver<Real>& solver);
  void sum_errors(const Direction& direction, const CentralLoading& loading);
  template <class Real>
  PackOf<Real> sinr(const Direction& direction, const FilterGroup& group, int own,
                    const CentralSolver<Real>& solver, double slope_weight);
  void add_power_errors(const Job& job, const FilterGroups& groups);

  std::vector<double> white_;    // W by AP
  BothPrecisions<Reals> forms_;  // D′ by AP
  BothPrecisions<PacksOf> moments_, norms_, sums_;
  bool has_slopes_ = false;
  /// By link: −∂ E log(1 + SINR) / ∂W. W rests on sampled powers, whose errors it passes on.
  std::vector<double> slopes_;
  std::vector<Replicates> white_errors_;
  Means nats_;
};

}  // namespace cfduplex::filters
