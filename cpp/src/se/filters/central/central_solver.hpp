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
#include "se/filters/central/filter_groups.hpp"
#include "se/filters/central/shared_grams.hpp"

namespace cfduplex::filters {

class CentralSolver {
 public:
  static double workspace_bytes(const Direction& direction, const FilterGroups& groups);

  /// Loads the channels and factors each D. `white` has W by AP.
  void prepare(const Job& job, const FilterGroups& groups, const std::vector<double>& white);
  /// The form of Eu[n] C[m,n].
  const double* error(int ap, int index) const {
    return &channels_[ap].errors[index * direction_->form_size()];
  }

  /// Draws the estimates of all APs for the realizations from `first` on.
  void draw(int first, Pack weight, const Poll& poll);
  bool is_ue_sized(const FilterGroup& group) const {
    return group.num_members <= group.aps.size() * direction_->num_rows();
  }
  void factor(const FilterGroup& group, const Poll& poll);
  /// After factor(), if is_ue_sized(): x[k] and 1 − x[k] of an own UE.
  Split split(int own) const { return solver_.split(own); }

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
  /// L⁻¹ at the group's AP in that position.
  double* whitener(const FilterGroup& group, int position) {
    const std::size_t index = has_common_loading_ ? group.aps[position] : group.first_ap + position;
    return &whiteners_[index * whitener_order_ * whitener_order_];
  }
  void factor_loading(int ap, Indices with_errors, double white, double* inverse);
  View whiten(const FilterGroup& group, const Poll& poll);
  template <class Order>
  void finish(Order rows, const FilterGroup& group, const View& solution, const Poll& poll);

  Direction* direction_ = nullptr;
  const FilterGroups* groups_ = nullptr;
  bool has_common_loading_ = false;  // An AP's block of D is the same in every group.
  bool shares_grams_ = false;
  std::vector<ApChannels> channels_;  // by AP
  std::vector<std::size_t> starts_;   // of each AP's estimates
  std::vector<Complex> samples_;
  int whitener_order_ = 1;
  std::vector<double> whiteners_;
  std::vector<double> loading_;
  std::vector<Pack> matrix_;
  Buffer whitened_buffer_, filter_buffer_;
  SharedGrams shared_grams_;
  View filters_;  // an own UE in each row
  Multiplier multiplier_;
  RidgeSolver solver_;
  std::vector<Complex> mixture_, passed_;
  std::vector<Pack> gains_, spills_;
};

}  // namespace cfduplex::filters
