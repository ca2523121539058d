// The uplink of centralized combiners. With the v and f of central_solver.hpp,
//
//   SE[k] ∝ E log(1 + |vᴴf_k|² / (Σ_{n ≠ k} |vᴴf_n|² + vᴴD′v)),
//
// where D′ has W and the estimation errors of all uplink UEs. If the filter was built from all of
// that, the SINR is (1 − x[k]) / x[k], and v is not needed.
#pragma once

#include <vector>

#include "se/filters/central/central_solver.hpp"

namespace cfduplex::filters {

class CentralUplink {
 public:
  void evaluate(const Job& job, const FilterGroups& groups, CentralSolver& solver);

 private:
  void sum_errors(const Direction& direction, const CentralSolver& solver);
  Pack sinr(const Direction& direction, const FilterGroup& group, int own,
            const CentralSolver& solver, double slope_weight);
  void add_power_errors(const Job& job, const FilterGroups& groups);

  std::vector<double> white_;  // W by AP
  std::vector<double> forms_;  // D′ by AP
  std::vector<Pack> moments_, norms_;
  /// By link: −∂ E log(1 + SINR) / ∂W. W rests on sampled powers, whose errors it passes on.
  std::vector<double> slopes_;
  std::vector<Replicates> white_errors_;
  Means nats_;
};

}  // namespace cfduplex::filters
