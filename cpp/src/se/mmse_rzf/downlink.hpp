#pragma once

#include <optional>
#include <vector>

#include "sampling/jackknife.hpp"
#include "se/mmse_rzf/filter_solver.hpp"

namespace cfduplex::mmse {

/// What both directions work with during one evaluation.
struct Job {
  const Modes& modes;
  const Jackknife& jackknife;
  const Poll& poll;
  FilterPlanner& planner;
  BothPrecisions<FilterSolver>& solvers;

  /// Calls sample(solver) until that returns true, which is when all its realizations have held.
  template <class Sample>
  void solve(const Side& side, const Filter& filter, const Sample& sample) const {
    if (fits_single(side, filter)) {
      solvers[float()].prepare(side, filter);
      if (sample(solvers[float()])) return;
    }
    solvers[double()].prepare(side, filter);
    while (!sample(solvers[double()])) continue;
  }
};

/// A power below this has lost its precision to underflow and counts as zero.
inline constexpr double kSmallestPower = 1e-290;

/// The use-and-then-forget SINR of RZF and multi-cell MMSE precoding.
///
/// A beam is a set of precoders with a common power factor κ², the largest that keeps each AP
/// within its budget for that beam. Centralized RZF is one beam; otherwise each UE has its own.
class Downlink {
 public:
  void evaluate(const Side& side, const std::optional<double>& regularization, const Job& job);

  std::vector<Replicates> sinr;   ///< For each UE of the side.
  std::vector<Replicates> power;  ///< For each AP.

 private:
  void share_budgets(const Side& side, const Modes& modes);
  void reset_sums(const Filter& filter, int num_groups);
  template <class Real>
  bool sample(const Filter& filter, const Job& job, FilterSolver<Real>& solver);
  template <class Pack>
  void add_to_beams(GroupSums& sums, int row, int first, Pack weight, const Pack* per_own) const;
  template <class Real>
  void add_error_spills(int index, PackOf<Real> weight, const Filter& filter,
                        const FilterSolver<Real>& solver);
  void add_beam(int beam, const Filter& filter, const Job& job);

  const Side* side_ = nullptr;
  bool is_centralized_ = true;
  int num_own_ = 0;
  int num_beams_ = 0;
  Eigen::VectorXd loading_, beam_budget_;
  Eigen::ArrayXd num_served_;
  std::vector<double> used_loading_;  // by AP of the filter, since its solver may have raised it
  GroupSums ap_powers_, spills_, gains_, squared_gains_;
  // With correlated errors: what each beam sends into each UE's error, by beam and UE of the side.
  GroupSums error_spills_;
  BothPrecisions<PacksOf> new_error_spills_, scratch_;
  std::vector<double> typical_gain_;  // Gains are summed relative to it, to keep their variance.
  std::vector<Replicates> signal_, interference_, beam_power_;
};

}  // namespace cfduplex::mmse
