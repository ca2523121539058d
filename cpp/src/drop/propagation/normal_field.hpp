#pragma once

#include <Eigen/Core>

#include "cfduplex/poll.hpp"
#include "drop/layout.hpp"
#include "support/random.hpp"

namespace cfduplex {

/// Independent N(0, 1) values.
void draw_normals(const StreamKey& key, double* values, Eigen::Index count);

/// N(0, 1) values at some nodes, correlated as 2^(−distance / half_distance_m).
class NormalField {
 public:
  void place(const Positions& nodes, const Metric& metric, double half_distance_m,
             const Poll& poll);
  bool is_placed() const { return factor_.size() != 0; }
  /// Each row of `values` becomes one draw, with a column for each node.
  void draw(const StreamKey& key, const Poll& poll, Eigen::MatrixXd& values) const;

 private:
  Eigen::MatrixXd factor_;  // Upper triangular; factorᵀ factor is the correlation
};

}  // namespace cfduplex
