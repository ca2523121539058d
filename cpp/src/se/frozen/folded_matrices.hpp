// Products and inverses of Hermitian matrices that are folded as in estimates/array_estimates.hpp.
#pragma once

#include <vector>

#include "estimates/array_estimates.hpp"

namespace cfduplex {

class FoldedAlgebra {
 public:
  void reset(int order);

  /// Replaces a matrix with no eigenvalue below `floor` by its inverse.
  void invert(simd::Pack floor, simd::Pack* matrix);
  /// Sets the T of sandwich().
  void set_outer(const simd::Pack* matrix) { unfold(matrix, outer_); }
  /// out = T X T
  void sandwich(const simd::Pack* inner, simd::Pack* out);

 private:
  using Matrix = std::vector<ComplexPack>;
  void unfold(const simd::Pack* folded, Matrix& matrix) const;

  int order_ = 0;
  Matrix outer_, inner_, product_;
};

}  // namespace cfduplex
