// The local MMSE filters of one AP, and their moments. With f = √Eu × the estimate,
//
//   v[k] = (Σ_{n∈X} (f[n] f[n]ᴴ + Eu[n] C[n]) + W I)⁻¹ f[k],
//
// where X is all UEs of the direction, or those that the AP serves. Each SIMD lane holds one
// realization. A served UE has one run of sums: |vᴴf[n]|² for every n, then v vᴴ, then vᴴf[n] for
// the UEs on its pilot. These last enter as offsets from their first sample, since their variance
// would otherwise cancel at high SNR.
#pragma once

#include <vector>

#include "sampling/means.hpp"
#include "se/filters/direction.hpp"

namespace cfduplex::filters {

class LocalMoments {
 public:
  /// The statistics that one served UE has.
  static int num_statistics(const Direction& direction) {
    return direction.num_ues() + direction.form_size() + 2 * direction.max_pilot_group();
  }

  /// It works in single precision if the direction allows that, and this AP's filters fit.
  void sample(Direction& direction, int ap, double white_level, bool is_partial,
              const Sampling& sampling, const Poll& poll);
  /// Picks the version that the moments below belong to.
  void select(int version);

  // `own` counts the UEs that the AP serves.
  /// Var vᴴf[n] for every n, without the estimation errors.
  const Pack* variances(int own) const { return means_ + own * stride_; }
  /// E v vᴴ, as add_moments() packs it.
  const Pack* outer(int own) const { return variances(own) + direction_->num_ues(); }
  /// g = E‖v‖²
  Pack norm(int own) const { return trace(direction_->form_order(), outer(own)); }
  /// μ = E vᴴf[n] for that member of the UE's pilot group.
  Complex amplitude(int own, int member) const {
    const Pack* parts = outer(own) + direction_->form_size() + 2 * member;
    return {parts[0], parts[1]};
  }
  /// The form of Eu[n] C[n].
  const double* error(int index) const {
    return &channels_.errors[double()][index * direction_->form_size()];
  }

 private:
  template <class Real>
  struct Workspace {
    Complexes<Real> samples, filter;
    PacksOf<Real> matrix, diagonal, sums;
    Reals<Real> offsets;  // by served UE, member of its group and part
  };

  bool fits_single() const;
  template <class Real>
  bool sample_in(const Sampling& sampling, const Poll& poll);
  template <class Real, class Order>
  PackOf<Real> add(Order rows, bool is_first, PackOf<Real> weight, const Poll& poll);

  Direction* direction_ = nullptr;
  Indices served_, members_;
  double white_level_ = 0;
  std::ptrdiff_t stride_ = 0;
  ApChannels channels_;
  std::vector<double> loading_;
  BothPrecisions<Workspace> workspaces_;
  Means sums_;
  Pack* means_ = nullptr;
};

}  // namespace cfduplex::filters
