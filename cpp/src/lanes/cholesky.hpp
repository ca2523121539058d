#pragma once

#include <limits>
#include <vector>

#include "cfduplex/poll.hpp"
#include "lanes/lane_matrix.hpp"

namespace cfduplex {

/// Above this condition number fewer than four digits survive.
inline constexpr double kMaxCondition = 1e12;
inline bool is_precise(Pack condition) { return simd::largest(condition) <= kMaxCondition; }
/// An AP's power ‖B W‖² is also the trace of BᴴB W², which is far cheaper but loses digits with the
/// square of the condition number. Up to this one, ten survive.
inline bool allows_traces(Pack condition) { return simd::largest(condition) <= 1e3; }
/// In single precision, three or four. There the argument is the largest Cholesky::loss().
inline bool allows_traces(simd::Floats loss) { return simd::largest(loss) <= 60; }

/// A diagonal entry of W = (I + G)⁻¹ and its distance from 1, each to full relative precision.
/// Their ratio is the SINR of the MMSE filter.
template <class Real>
struct SplitOf {
  PackOf<Real> passed;    ///< 1 − W(k, k)
  PackOf<Real> residual;  ///< W(k, k)
};
using Split = SplitOf<double>;

/// Factors I + G = UᴴU for a positive semidefinite G, by row operations on [G | C | I] that leave
/// [U | U⁻ᴴC | U⁻ᴴ].
template <class Real>
class Cholesky {
 public:
  using Pack = PackOf<Real>;
  using View = ViewOf<Real>;
  using Split = SplitOf<Real>;

  /// Then fill gram() on and above the diagonal, and right_sides(), and call factor().
  void reset(int order, int num_right_sides = 0);
  View gram() const { return matrix_; }
  View right_sides() const { return matrix_.from(0, order_); }

  void factor(bool with_inverse, const Poll& poll);
  /// The largest factor by which cancellation shrank a pivot. In single precision, which has no
  /// digits to spare, it also estimates what the pivots hide.
  Pack condition() const { return condition_; }
  /// The factor by which cancellation shrank a UE's SINR, from G(index, index) to that of its
  /// split. Unlike condition(), it shows a weak UE that lies in the span of strong ones.
  Pack loss(int index, const Split& split) const {
    return diagonal_[index] * split.residual / (split.passed + std::numeric_limits<Real>::min());
  }
  /// Its residual is 1 / U(row, row)².
  Split pivot(int row) const { return pivots_[row]; }

  // These need factor() with the inverse.
  /// U⁻ᴴ, which is lower triangular.
  View inverse_factor() const { return matrix_.from(0, order_ + num_right_sides_); }
  Split split(int index) const;
  /// The conjugates of the first columns of W. They take the place of U.
  View conjugate_inverse(int num_columns, const Poll& poll);

 private:
  void eliminate(int begin, int end, const Poll& poll);
  void scale_row(int row);
  void probe();
  int columns_in_use(int rows_done) const {
    return order_ + num_right_sides_ + (with_inverse_ ? rows_done : 0);
  }

  int order_ = 0;
  int num_right_sides_ = 0;
  bool with_inverse_ = false;
  Multiplier<Real> multiplier_;
  Buffer<Real> buffer_;
  View matrix_;
  std::vector<Pack> diagonal_;  // of G
  std::vector<ComplexOf<Real>> probe_;
  std::vector<Split> pivots_;  // residual = 1 / pivot
  Pack condition_{};
};

}  // namespace cfduplex
