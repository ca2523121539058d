#pragma once

#include "lanes/lane_matrix.hpp"
#include "sampling/strata.hpp"
#include "support/random.hpp"

namespace cfduplex {

/// The CN(0, 1) samples of the sampling "fast" at one AP, for a register of realizations. The radii
/// are stratified. The phases are not, since no result depends on a single phase.
///
/// Both precisions get the same samples, which instruction sets share to single-precision rounding.
struct StratifiedGaussians {
  const Strata& strata;
  const StreamKey& key;
  int first_realization = 0;  ///< A multiple of the lanes.
  int ap = 0;

  /// Writes a matrix row by row. Each column is one vector of strata.hpp.
  template <class Real>
  void draw(int rows, int columns, ComplexOf<Real>* out) const;
  /// Uniform phases e^{iφ}, independent of draw().
  template <class Real>
  void draw_phases(int count, ComplexOf<Real>* out) const;
};

}  // namespace cfduplex
