#pragma once

#include "lanes/antenna_matrix.hpp"
#include "lanes/cholesky.hpp"

namespace cfduplex {

/// Solves (I + G) X = C for a positive semidefinite G, in every lane.
template <class Real>
class RidgeSolver {
 public:
  using Pack = PackOf<Real>;
  using View = ViewOf<Real>;
  using Split = SplitOf<Real>;

  /// Returns G, to be filled on and above the diagonal.
  View reset(int order, int num_right_sides);
  View right_sides() const { return cholesky_.right_sides(); }
  /// Makes C the last columns of I.
  void use_last_unit_vectors();

  void factor(const Poll& poll);
  /// After factor() with unit vectors: the entry of X on the diagonal of (I + G)⁻¹, and 1 minus it.
  Split split(int column) const;
  /// After factor(): Cholesky::condition(), and with unit vectors Cholesky::loss() of a column.
  Pack condition() const { return cholesky_.condition(); }
  Pack loss(int column, const Split& split) const {
    return cholesky_.loss(order_ - num_right_sides_ + column, split);
  }
  /// After factor(), once, and after any split(): the conjugate of X, in the place of C.
  View conjugate_solution(const Poll& poll);

 private:
  int order_ = 0;
  int num_right_sides_ = 0;
  Cholesky<Real> cholesky_;
};

}  // namespace cfduplex
