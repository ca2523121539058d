#pragma once

#include <vector>

#include "se/filters/central/filter_groups.hpp"

namespace cfduplex::filters {

/// What the centralized filters need in every realization: the APs' channels, and L⁻¹ for each
/// block of the loading D = L Lᴴ of central_solver.hpp.
class CentralLoading {
 public:
  /// `white` has W by AP.
  void prepare(const Job& job, const FilterGroups& groups, const std::vector<double>& white);

  const ApChannels& channels(int ap) const { return channels_[ap]; }
  /// The form of Eu[n] C[m,n].
  template <class Real = double>
  const Real* error(int ap, int index) const {
    return &channels_[ap].errors[Real()][index * form_size_];
  }
  /// The order of each L: that of the forms, or 1.
  int order() const { return order_; }
  /// L⁻¹ at the group's AP in that position.
  template <class Real>
  const Real* whitener(const FilterGroup& group, int position) const {
    return &whiteners_[Real()][start(group, position)];
  }
  /// Only with Direction::allows_single(). `white` is that of prepare().
  bool fits_single(const FilterGroup& group, const std::vector<double>& white) const;

 private:
  std::size_t start(const FilterGroup& group, int position) const {
    return (is_common_ ? group.aps[position] : group.first_ap + position) * order_ * order_;
  }
  void factor(int ap, Indices with_errors, double white, double* inverse);

  bool is_common_ = false;  // An AP's block of D is the same in every group.
  int form_size_ = 1;
  int order_ = 1;
  std::vector<ApChannels> channels_;  // by AP
  BothPrecisions<Reals> whiteners_;
  std::vector<double> form_;
  std::vector<Pack> matrix_;
};

}  // namespace cfduplex::filters
