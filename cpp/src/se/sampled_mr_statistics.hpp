// The use-and-then-forget SINR from samples. A decoder gets g s + i for the symbol s, and
//
//   SINR = (E g)² / (Var g + E|i|²).
//
// The squared sample mean of g is too high by its own variance, which is taken off. Standard errors
// come from a jackknife over groups of realizations, so they cover the correlation between UEs.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "se/sampled_mr_samples.hpp"

namespace cfduplex::sampled {

class Statistics {
 public:
  /// Allocates only when the number of UEs changes.
  void reset(int num_ues);
  /// Adds one batch of one UE. `counts` is 1 for each realization that is wanted, and else 0.
  void add(int batch, int ue, const Real& counts, const Complex& gain, const Real& disturbance);
  /// Sets everything but radiated_power.
  void finish(double prelog, Evaluation& result) const;

 private:
  /// Realization t belongs to group t mod kGroups.
  static constexpr int kGroups = 8 * kBatch;
  using Groups = Eigen::Array<double, kGroups, 1>;

  /// E g is real, because every beam is matched to its UE's phase.
  struct Sums {
    Groups count = Groups::Zero();
    Groups gain = Groups::Zero();         // Re g
    Groups gain_square = Groups::Zero();  // (Re g)²
    Groups rest = Groups::Zero();         // (Im g)² + |i|²
  };

  static double sinr(const Sums& sums);
  static Groups influence(const Sums& sums);

  std::vector<Sums> sums_;
};

}  // namespace cfduplex::sampled
