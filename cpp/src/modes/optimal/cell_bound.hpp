// A plane above one UE's score on a cell: the set of all y (see node_terms.hpp) that agree with
// some marked rows. With the other rows called open,
//
//   score(y) ≤ intercept + Σ_open slope y.
//
// 1. D is at least a linear function of y: each squared leak is at least its tangent at the guess,
//    whatever its signs, and the AP-AP sum over open pairs at least NodeTerms::cross_tangent.
// 2. So (S, D) lies in a box, under the parabola S² = cap × D that node_bound.hpp gives.
// 3. For any s and t ≥ 0, log(1 + S²/D) − s S + t D is convex in D, and so highest at one of six
//    points on the edge of that region. That gives a plane above log(1 + SINR).
// 4. The score is concave in log(1 + SINR), and so at most its tangent.
//
// The error is of second order in the size of the box, and 0 for a cell with no open row.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <vector>

#include "modes/optimal/node_terms.hpp"
#include "se/utility.hpp"

namespace cfduplex {

/// A cell is stored as its slopes, with these marks in the rows where y is 1 and where it is 0.
inline constexpr double kCellOn = std::numeric_limits<double>::infinity();
inline constexpr double kCellOff = -kCellOn;

class CellBound {
 public:
  struct Plane {
    double intercept = 0;
    double cap = 0;       ///< Another bound: the score is at most this in all of the cell.
    int widest_row = -1;  ///< The open row that moves S and D most, or −1 if none moves them.
  };
  /// Reads the marks in `slopes`, and replaces its other rows.
  Plane fill(const NodeTerms& terms, const Utility& utility, int place, double* slopes);
  /// After fill(): roughly how far each row can move the score.
  const Eigen::VectorXd& widths() const { return width_; }

 private:
  struct Range {
    double low = 0, guess = 0, high = 0;
  };

  void sort_marks(const NodeTerms& terms, int place, const double* marks);
  void sum_rows(const NodeTerms& terms, int place, const double* marks);
  void add_leak(const NodeTerms& terms, int place, int column, const double* marks);
  double highest_sinr(const NodeTerms& terms, int place) const;
  Range interference_range(const NodeTerms& terms, int place, double cap) const;

  // Marked rows, for the AP-AP link: by their mark, and by what the guess expects of them.
  std::vector<int> on_, off_, likely_on_, likely_off_;
  Eigen::VectorXd is_open_, width_;
  Range signal_;
  // D ≥ constant_ + Σ cost_ y,  D ≥ certain_ + Σ_open on_cost y  and  D ≥ certain_ + unavoidable_
  Eigen::VectorXd cost_;
  double constant_ = 0, certain_ = 0, unavoidable_ = 0;
  double magnitude_ = 0;  // of the terms in the first of those, which sets its rounding error
};

}  // namespace cfduplex
