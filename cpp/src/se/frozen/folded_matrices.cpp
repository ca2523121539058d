#include "se/frozen/folded_matrices.hpp"

namespace cfduplex {

void FoldedAlgebra::reset(int order) {
  order_ = order;
  for (Matrix* matrix : {&outer_, &inner_, &product_}) matrix->resize(order * order);
}

void FoldedAlgebra::unfold(const simd::Pack* folded, Matrix& matrix) const {
  for (int row = 0; row < order_; ++row) {
    for (int column = 0; column < order_; ++column) {
      const simd::Pack entry = folded[row * order_ + column];
      const simd::Pack mirrored = folded[column * order_ + row];
      matrix[row * order_ + column] = {0.5 * (entry + mirrored), 0.5 * (entry - mirrored)};
    }
  }
}

// Gauss-Jordan in place. A definite matrix needs no exchange of rows.
void FoldedAlgebra::invert(simd::Pack floor, simd::Pack* matrix) {
  const int n = order_;
  unfold(matrix, inner_);
  for (int step = 0; step < n; ++step) {
    ComplexPack* pivots = &inner_[step * n];
    const simd::Pack inverse = 1.0 / simd::max(pivots[step].re, floor);
    pivots[step] = {simd::broadcast(1), simd::Pack{}};
    for (int column = 0; column < n; ++column) {
      pivots[column] = {pivots[column].re * inverse, pivots[column].im * inverse};
    }
    for (int row = 0; row < n; ++row) {
      if (row == step) continue;
      ComplexPack* entries = &inner_[row * n];
      const ComplexPack factor = entries[step];
      entries[step] = ComplexPack{};
      for (int column = 0; column < n; ++column) {
        entries[column].re -= factor.re * pivots[column].re - factor.im * pivots[column].im;
        entries[column].im -= factor.re * pivots[column].im + factor.im * pivots[column].re;
      }
    }
  }
  for (int entry = 0; entry < n * n; ++entry) matrix[entry] = inner_[entry].re + inner_[entry].im;
}

void FoldedAlgebra::sandwich(const simd::Pack* inner, simd::Pack* out) {
  const int n = order_;
  unfold(inner, inner_);
  for (int row = 0; row < n; ++row) {
    ComplexPack* half = &product_[row * n];
    for (int column = 0; column < n; ++column) {
      half[column] = dot_with_conjugate(&outer_[row * n], &inner_[column * n], n);
    }
    for (int column = 0; column <= row; ++column) {
      const ComplexPack entry = dot_with_conjugate(half, &outer_[column * n], n);
      out[column * n + row] = entry.re - entry.im;
      out[row * n + column] = row == column ? entry.re : entry.re + entry.im;
    }
  }
}

}  // namespace cfduplex
