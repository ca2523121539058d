// The use-and-then-forget SINR from samples. A decoder gets g s + i for the symbol s, and
//
//   SINR = (E g)² / (Var g + E|i|²).
//
// The squared sample mean of g is too high by its own variance, which is taken off. Standard errors
// come from a jackknife over groups of realizations, so they cover the correlation between UEs.
#pragma once

#include "cfduplex/evaluate.hpp"
#include "sampling/jackknife.hpp"
#include "se/signal_level/sampled_mr_samples.hpp"

namespace cfduplex::sampled {

class Statistics {
 public:
  /// Allocates only when the number of UEs grows.
  void reset(int num_ues);
  /// Adds one batch of one UE. `counts` is 1 for each realization that is wanted, and else 0.
  void add(int batch, int ue, const Real& counts, const BatchComplex& gain,
           const Real& disturbance);
  /// Sets everything but radiated_power.
  void finish(int realizations, double prelog, Evaluation& result) const;

 private:
  int num_ues_ = 0;
  GroupSums sums_;
};

}  // namespace cfduplex::sampled
