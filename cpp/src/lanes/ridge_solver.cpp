#include "lanes/ridge_solver.hpp"

namespace cfduplex {

template <class Real>
ViewOf<Real> RidgeSolver<Real>::reset(int order, int num_right_sides) {
  order_ = order;
  num_right_sides_ = num_right_sides;
  cholesky_.reset(order, num_right_sides);
  return cholesky_.gram();
}

template <class Real>
void RidgeSolver<Real>::use_last_unit_vectors() {
  const View sides = right_sides();
  for (int row = 0; row < order_; ++row)
    std::fill_n(&sides(row, 0), num_right_sides_, ComplexOf<Real>{});
  for (int column = 0; column < num_right_sides_; ++column) {
    sides(order_ - num_right_sides_ + column, column).real += 1;
  }
}

template <class Real>
void RidgeSolver<Real>::factor(const Poll& poll) {
  const auto ridge = static_cast<Real>(ridge_factor(order_));
  for (int row = 0; row < order_; ++row) cholesky_.gram()(row, row).real *= ridge;
  cholesky_.factor(false, poll);
}

template <class Real>
SplitOf<Real> RidgeSolver<Real>::split(int column) const {
  const int diagonal = order_ - num_right_sides_ + column;
  Pack below{};
  for (int row = diagonal + 1; row < order_; ++row) add_squared(right_sides()(row, column), below);
  const Split pivot = cholesky_.pivot(diagonal);
  return {simd::max(pivot.passed - below, Pack{}), pivot.residual + below};
}

template <class Real>
ViewOf<Real> RidgeSolver<Real>::conjugate_solution(const Poll& poll) {
  const View sides = right_sides();
  const View factor = cholesky_.gram().transposed();
  for (int row = order_ - 1; row >= 0; --row) {
    ComplexOf<Real>* entries = &sides(row, 0);
    for (int column = 0; column < num_right_sides_; ++column) {
      entries[column].imag = -entries[column].imag;
    }
    if (row + 1 < order_) {
      adjoint_product(Update::kSubtract, sides.from(row, 0), factor.from(row + 1, row),
                      sides.from(row + 1, 0), {1, num_right_sides_, order_ - row - 1});
    }
    const Pack reciprocal = simd::sqrt(cholesky_.pivot(row).residual);
    for (int column = 0; column < num_right_sides_; ++column) {
      entries[column] = reciprocal * entries[column];
    }
    if (order_ > kShortOrder) poll();
  }
  return sides;
}

template class RidgeSolver<float>;
template class RidgeSolver<double>;

}  // namespace cfduplex
