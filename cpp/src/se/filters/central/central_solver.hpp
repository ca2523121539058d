// The centralized filters of each group. Let F stack √Eu × the estimates of the members at the
// group's APs, let D = L Lᴴ have the blocks W[m] I + Σ_{n∈Y} Eu[n] C[m,n], and let B = L⁻¹F. Then
//
//   v_k = (F Fᴴ + D)⁻¹ f_k = L⁻ᴴ (I + B Bᴴ)⁻¹ b_k = D⁻¹F x,   x = (I + BᴴB)⁻¹ e_k,
//
// of which the smaller form is solved. The last one gives v_kᴴF = (e_k − x)ᴴ at no cost.
// Each SIMD lane holds one realization. Estimates are stored AP by AP, and B and v UE by UE.
#pragma once

#include <vector>

#include "lanes/ridge_solver.hpp"
#include "se/filters/central/central_loading.hpp"
#include "se/filters/central/shared_grams.hpp"

namespace cfduplex::filters {

template <class Real>
class CentralSolver {
 public:
  using Pack = PackOf<Real>;
  using Complex = ComplexOf<Real>;
  using View = ViewOf<Real>;
  using Split = SplitOf<Real>;

  static double workspace_bytes(const Direction& direction, const FilterGroups& groups);

  /// Takes the groups that are chosen. The other arguments must outlive the calls below.
  void prepare(Direction& direction, const FilterGroups& groups, const CentralLoading& loading,
               const std::vector<bool>& is_chosen);
  bool has_groups() const { return num_groups_ > 0; }
  bool has(const FilterGroup& group) const { return is_chosen_[group.number]; }
  const CentralLoading& loading() const { return *loading_; }

  /// Draws the estimates at the groups' APs for the realizations from `first` on.
  void draw(int first, Pack weight, const Poll& poll);
  bool is_ue_sized(const FilterGroup& group) const {
    return group.num_members <= group.aps.size() * direction_->num_rows();
  }
  /// Returns has(), which ends for a group once it is too ill-conditioned for this precision.
  bool factor(const FilterGroup& group, const Poll& poll);
  /// After factor(), if is_ue_sized(): x[k] and 1 − x[k] of an own UE.
  Split split(int own) const { return splits_[own]; }

  /// After factor(): forms the filters and what each passes of each UE.
  void solve(const FilterGroup& group, const Poll& poll);
  /// An own UE's v at the group's AP in that position.
  const Complex* filter(int own, int position) const {
    return &filters_(own, position * direction_->num_rows());
  }
  /// v_kᴴf_k, which is real.
  Pack gain(int own) const { return gains_[own]; }
  /// |v_kᴴf_n|² in the order of FilterGroup::ues, and 0 for k itself.
  const Pack* spills(int own) const { return &spills_[own * direction_->num_ues()]; }

 private:
  const Complex* sample(int ap, int index) const {
    return &samples_[starts_[ap] + index * direction_->num_rows()];
  }
  void fill_antenna_sized(const FilterGroup& group, const Poll& poll);
  void fill_ue_sized(const FilterGroup& group, const Poll& poll);
  View whiten(const FilterGroup& group, const Poll& poll);
  template <class Order>
  void finish(Order rows, const FilterGroup& group, const View& solution, const Poll& poll);

  Direction* direction_ = nullptr;
  const FilterGroups* groups_ = nullptr;
  const CentralLoading* loading_ = nullptr;
  int num_groups_ = 0;
  std::vector<bool> is_chosen_;          // by group
  std::vector<RoundingBudget> budgets_;  // by group
  std::vector<int> num_users_;           // by AP: the groups that need it
  bool shares_grams_ = false;
  std::vector<std::size_t> starts_;  // of each AP's estimates
  std::vector<Complex> samples_;
  Pack weight_{};
  Buffer<Real> whitened_buffer_, filter_buffer_;
  SharedGrams<Real> shared_grams_;
  View filters_;  // an own UE in each row
  Multiplier<Real> multiplier_;
  RidgeSolver<Real> solver_;
  std::vector<Split> splits_;
  std::vector<Complex> mixture_, passed_;
  std::vector<Pack> gains_, spills_;
};

}  // namespace cfduplex::filters
