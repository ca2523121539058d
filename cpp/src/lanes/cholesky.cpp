// I + G = UᴴU by row operations on one wide matrix, of which only the marked part is touched:
//
//   | G G G | C C | 1     |        | U U U | Y Y | V     |      Y = U⁻ᴴC
//   |   G G | C C | 0 1   |   →    |   U U | Y Y | V V   |      V = U⁻ᴴ, so W = VᴴV
//   |     G | C C | 0 0 1 |        |     U | Y Y | V V V |
#include "lanes/cholesky.hpp"

#include <algorithm>
#include <array>

namespace cfduplex {

template <class Real>
void Cholesky<Real>::reset(int order, int num_right_sides) {
  order_ = order;
  num_right_sides_ = num_right_sides;
  matrix_ = buffer_.shape(order, 2 * order + num_right_sides);
  diagonal_.resize(order);
  pivots_.resize(order);
}

template <class Real>
void Cholesky<Real>::factor(bool with_inverse, const Poll& poll) {
  with_inverse_ = with_inverse;
  condition_ = Pack{};
  const View inverse = inverse_factor();
  for (int row = 0; row < order_; ++row) {
    diagonal_[row] = matrix_(row, row).real;
    if (!with_inverse) continue;
    for (int column = 0; column < order_; ++column) inverse(row, column) = ComplexOf<Real>{};
    inverse(row, row).real += 1;
  }
  eliminate(0, order_, poll);
  if constexpr (kIsSingle<Real>) probe();
}

// Several mild cancellations in a row multiply, which no pivot shows but U⁻ᴴ d does. The entries
// of d are the roots of the diagonal, with phases that fit no pattern of the channels.
template <class Real>
void Cholesky<Real>::probe() {
  probe_.assign(order_, ComplexOf<Real>{});
  constexpr Real kCosine = -0.73736888F;  // of the golden angle
  constexpr Real kSine = 0.67549029F;
  std::array<Real, 2> phase = {1, 0};
  for (int row = 0; row < order_; ++row) {
    phase = {phase[0] * kCosine - phase[1] * kSine, phase[0] * kSine + phase[1] * kCosine};
    const Pack root = simd::sqrt(1 + diagonal_[row]);
    const ComplexOf<Real> rest{phase[0] * root - probe_[row].real,
                               phase[1] * root - probe_[row].imag};
    const ComplexOf<Real> solved = simd::sqrt(pivots_[row].residual) * rest;
    condition_ = simd::max(condition_, squared(solved));
    for (int column = row + 1; column < order_; ++column) {
      add_product(matrix_(row, column), solved, probe_[column]);
    }
  }
}

// Halving the rows turns nearly all of the work into matrix products.
template <class Real>
void Cholesky<Real>::eliminate(int begin, int end, const Poll& poll) {
  if (end - begin == 1) return scale_row(begin);
  const int middle = end - begin == 2 ? begin + 1 : begin + (end - begin + 2) / 4 * 2;
  eliminate(begin, middle, poll);
  const View done = matrix_.from(begin, middle);
  multiplier_.product(Update::kSubtract, matrix_.from(middle, middle), done, done,
                      {end - middle, columns_in_use(middle) - middle, middle - begin, true}, poll);
  eliminate(middle, end, poll);
}

template <class Real>
void Cholesky<Real>::scale_row(int row) {
  // The identity joins only here, so that it does not round a weak UE's entry away.
  const Pack excess = simd::max(matrix_(row, row).real, Pack{});
  const Pack reciprocal = 1 / (1 + excess);
  pivots_[row] = {excess * reciprocal, reciprocal};
  condition_ = simd::max(condition_, diagonal_[row] * reciprocal);
  const Pack factor = simd::sqrt(reciprocal);
  const int end = columns_in_use(row + 1);
  ComplexOf<Real>* entries = &matrix_(row, 0);
  for (int column = row + 1; column < end; ++column) entries[column] = factor * entries[column];
}

template <class Real>
SplitOf<Real> Cholesky<Real>::split(int index) const {
  const View inverse = inverse_factor();
  Pack below{};
  for (int row = index + 1; row < order_; ++row) below += squared(inverse(row, index));
  return {simd::max(pivots_[index].passed - below, Pack{}), pivots_[index].residual + below};
}

template <class Real>
ViewOf<Real> Cholesky<Real>::conjugate_inverse(int num_columns, const Poll& poll) {
  const View inverse = inverse_factor();
  // Narrow bands skip more of the factor's zeros; wide ones use the cache better.
  const int band = order_ <= kShortOrder ? 4 : 32;
  for (int first = 0; first < order_; first += band) {
    const int end = std::min(first + band, order_);
    multiplier_.product(Update::kAssign, matrix_.from(first, 0).transposed(),
                        inverse.from(first, 0), inverse.from(first, first),
                        {std::min(end, num_columns), end - first, order_ - first}, poll);
  }
  for (int column = band; column < num_columns; ++column) {
    for (int row = 0; row < column / band * band; ++row) {
      matrix_(row, column) = {matrix_(column, row).real, -matrix_(column, row).imag};
    }
  }
  return matrix_;
}

template class Cholesky<float>;
template class Cholesky<double>;

}  // namespace cfduplex
