// Correlated and Rician channels for the processing `mmse`. At an AP the estimate of a UE is
//
//   f̂ = [A | h] × [z ; e^{iφ}],   with z ~ CN(0, I) for the UE's pilot and a uniform φ of its own,
//
// and a filter is loaded with Σ C + d I, where the sum is over the UEs and d depends on the modes.
// In the eigenbasis of Σ C that loading is diagonal for every d. So A, h and C are turned into that
// basis once, and from there on an AP differs from an i.i.d. one only by a loading per row.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <vector>

#include "cfduplex/poll.hpp"
#include "estimates/estimates.hpp"
#include "sampling/principal_axes.hpp"

namespace cfduplex::mmse {

/// A UE of one direction.
struct SideUe {
  int ue = 0;       ///< Its index in the network.
  int pilot = 0;    ///< Its column of the fading.
  double root = 1;  ///< The factor on its channel: √Eu in the uplink.
};

/// The statistics of one direction's links. UEs are indices into the list given to update().
class CorrelatedChannels {
 public:
  struct Needs {
    bool loading = false;  ///< error_level(); without it the basis is that of the antennas.
    bool spills = false;   ///< add_spills()
  };

  void update(const Estimates& estimates, int num_aps, const LaneFading& fading,
              const std::vector<SideUe>& ues, Needs needs, const Poll& poll);

  /// An eigenvalue of Σ C, or 0 if not needed.
  double error_level(int ap, int row) const { return error_levels_(row, ap); }
  /// Σ tr C
  double total_error(int ap) const { return total_errors_[ap]; }
  /// The number of entries that draw() needs as scratch.
  int scratch_size() const { return fading_.size() + static_cast<int>(ues_.size()); }
  /// Writes an AP's estimates of the `wanted` UEs as columns, with each row times its scale.
  template <class Real>
  void draw(int ap, int first, const std::vector<int>& wanted, const double* row_scales,
            ComplexOf<Real>* scratch, const ViewOf<Real>& out) const;
  /// Adds weight / loading × Σ vᴴ C v over an AP's precoders v, the columns of `precoders`, to each
  /// UE's sum.
  template <class Real>
  void add_spills(int ap, const ViewOf<Real>& precoders, int num_precoders, PackOf<Real> weight,
                  double loading, PacksOf<Real>& scratch, PackOf<Real>* sums) const;

 private:
  std::size_t link(int ap, int index) const { return ap * ues_.size() + index; }
  void find_basis(const Estimates& estimates, int ap, const Poll& poll);
  void store_link(const Estimates& estimates, int ap, int index, Needs needs);

  LaneFading fading_;
  std::vector<SideUe> ues_;
  bool has_line_of_sight_ = false;
  Eigen::MatrixXd error_levels_;      // (N, M)
  std::vector<double> total_errors_;  // by AP
  BothPrecisions<Reals> factors_;  // [A | h] by link, column by column, as real and imaginary parts
  // C by link, row by row from the diagonal on: C(i, i), then 2 Re and 2 Im of each C(i, j).
  BothPrecisions<Reals> errors_;
  // By AP. The floats are multiples of these, since the network's own units may be out of range.
  std::vector<double> factor_units_, error_units_;
  std::vector<int> pilot_starts_;
  PrincipalAxes axes_;
  LinkStatistics statistics_;
  Eigen::MatrixXcd total_error_, basis_, half_turned_;
};

}  // namespace cfduplex::mmse
