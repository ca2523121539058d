// Combiners and precoders have one form. Stack the estimates F of a direction's UEs at some APs,
// give each AP a loading D, and let B = D^(−1/2) F. The filters are the columns of
//
//   (F Fᴴ + D)⁻¹ F = D^(−1/2) B W,   with W = (I + BᴴB)⁻¹,
//
// and T = I − W holds what each passes of each estimate.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include "se/mmse_rzf/side.hpp"

namespace cfduplex::mmse {

/// The matrix B for UEs that have the same serving APs. It leaves out rows and columns of zeros.
struct Filter {
  std::vector<int> aps;
  /// Indices into the side: first the UEs that these APs serve, then those that they suppress.
  std::vector<int> ues;
  int num_own = 0;
  std::vector<double> loading;  ///< D for each of `aps`, less Side::row_error().

  int num_aps() const { return static_cast<int>(aps.size()); }
  int num_ues() const { return static_cast<int>(ues.size()); }
};

/// Whether the side allows single precision, and the filter's levels suit it.
bool fits_single(const Side& side, const Filter& filter);

/// Sorts a direction's UEs into filters.
class FilterPlanner {
 public:
  /// Calls `visit` with each filter, of at most `max_own` own UEs. `loading` has an entry per AP.
  template <class Visit>
  void for_each(const Side& side, const Modes& modes, const Eigen::VectorXd& loading, int max_own,
                const Visit& visit) {
    sort_by_cluster(side, modes);
    for (int begin = 0, end = 0; begin < side.num_ues(); begin = end) {
      end = begin + 1;
      while (end < std::min(side.num_ues(), begin + max_own) &&
             compare_clusters(side, order_[begin], order_[end]) == 0) {
        ++end;
      }
      build(side, loading, begin, end);
      if (filter_.num_own > 0) visit(filter_);
    }
  }

 private:
  void sort_by_cluster(const Side& side, const Modes& modes);
  int compare_clusters(const Side& side, int first, int second) const;
  void build(const Side& side, const Eigen::VectorXd& loading, int begin, int end);

  std::vector<int> active_aps_;
  std::vector<int> order_;
  Filter filter_;
};

}  // namespace cfduplex::mmse
