// The downlink of centralized precoders. With the v and f of central_solver.hpp,
//
//   SINR[k] = η_k (E v_kᴴf_k)² / (η_k Var v_kᴴf_k + Σ_{q ≠ k} η_q E|v_qᴴf_k|²
//                                 + Σ_q η_q Σ_j tr(C[j,k] E v[j,q] v[j,q]ᴴ) + U[k]),
//
// where η_q = ρ_q / E‖v_q‖². The powers ρ follow the fractional rule of docs/mmse.md.
#pragma once

#include <vector>

#include "se/filters/central/central_sampler.hpp"

namespace cfduplex::filters {

class CentralDownlink {
 public:
  static double workspace_bytes(const Direction& direction, const FilterGroups& groups);
  void evaluate(const Job& job, const FilterGroups& groups, CentralSampler& sampler);

 private:
  /// The statistics of one UE's precoder.
  template <class Pack>
  struct Beam {
    Pack* spills;  ///< What each UE receives without being able to use it, as in FilterGroup::ues.
    Pack* gain;    ///< The offset of vᴴf from its first sample, and the square of that.
    Pack* norms;   ///< ‖v‖² at each of the group's APs.
  };

  template <class Pack>
  Beam<Pack> beam(Pack* statistics, const FilterGroup& group, int own) const {
    Pack* spills = statistics + starts_[group.own(own)];
    return {spills, spills + num_ues_, spills + num_ues_ + 2};
  }
  std::size_t beam_size(const FilterGroup& group) const { return num_ues_ + 2 + group.aps.size(); }
  template <class Real>
  void sample(const Job& job, const FilterGroups& groups, CentralSolver<Real>& solver);
  template <class Real>
  void add_sample(const Direction& direction, const FilterGroup& group,
                  const CentralSolver<Real>& solver, int first, PackOf<Real> weight);
  template <class Real>
  void add_errors(const Job& job, const FilterGroup& group, const CentralSolver<Real>& solver);
  void share_budgets(const Direction& direction, const FilterGroups& groups, Pack* means);
  void record(const Job& job, const FilterGroups& groups, int version, Pack* means);

  int num_ues_ = 0;
  double unit_ = 0;  // of power, so that its scale cannot cause an overflow
  std::vector<double> white_;
  std::vector<double> first_gains_;  // by UE
  std::vector<std::size_t> starts_;  // of each UE's beam
  std::size_t num_statistics_ = 0;
  BothPrecisions<PacksOf> run_sums_;
  BothPrecisions<PacksOf> moments_;  // Σ v vᴴ over one run, by link
  Means sums_;
  std::vector<Pack> factors_, signal_, interference_;  // by UE
  std::vector<Pack> loads_, power_;                    // by AP
};

}  // namespace cfduplex::filters
