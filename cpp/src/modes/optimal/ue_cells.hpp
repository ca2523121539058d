// An upper bound on the most that one UE can get when it is paid for each AP in its direction:
//
//   max_y (score(y) + Σ price y)  ≤  max over cells of (intercept + Σ_on price
//                                                       + Σ_open max(0, slope + price))
//
// The cells (cell_bound.hpp) cover every y. They start as one, and the best is halved whenever its
// plane is too far above the score. Planes do not depend on the prices, so they are kept while the
// prices change.
#pragma once

#include <vector>

#include "modes/optimal/cell_bound.hpp"

namespace cfduplex {

/// What the UEs of a node share.
struct CellContext {
  NodeTerms terms;
  const Utility* utility = nullptr;
  CellBound bound;
  int max_cells = 0;     ///< Per UE.
  double tolerance = 0;  ///< A plane may be this far above the score.
  double passes = 0;     ///< The work so far, in loops over the rows.
};

/// All arrays are over the rows of the context's terms.
class UeCells {
 public:
  void reset(CellContext& context, int place, const double* prices);
  /// Returns the bound, and sets `y` to where the planes reach it.
  double maximize(const double* prices, double* y);
  /// After maximize(): adds by how much the bound falls, at least, if one row must have y = 1, and
  /// if it must have y = 0.
  void add_losses(double* if_on, double* if_off);

 private:
  struct Cell {
    double intercept = 0;
    double value = 0;  // at the present prices if is_fresh, and otherwise at least that
    int widest_row = -1;
    bool is_fresh = false;
  };

  int size() const { return static_cast<int>(cells_.size()); }
  double* slopes(int cell) { return &slopes_[static_cast<std::size_t>(cell) * rows_]; }
  void refresh(int cell);
  void fit_plane(int cell);
  void split(int cell);
  void find_best();
  double true_value(const double* y);

  CellContext* context_ = nullptr;
  int place_ = 0, rows_ = 0, best_ = 0;
  std::vector<Cell> cells_;
  std::vector<double, Eigen::aligned_allocator<double>> slopes_, prices_;
};

}  // namespace cfduplex
