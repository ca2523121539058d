// Optimal large-scale fading decoding. Let A hold √(N Eu) α / √L, with a row for each AP that
// decodes UE k and a column for k and for each of its mates. The best weights, times √L, are
//
//   (I + A Aᵀ)⁻¹ A e_k = A (I + AᵀA)⁻¹ e_k,
//
// of which the smaller form is solved. L includes every Eu β, so no entry of A exceeds √N, and the
// condition number stays bounded at any SNR.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "se/mr_terms.hpp"

namespace cfduplex {

class Lsfd {
 public:
  /// Raises the uplink of `result`, which holds the plain closed form for these modes.
  /// `cross_level` is that of MrClosedForm. Allocates only when M or K changes.
  void improve(const MrTerms& terms, const Modes& modes, const Eigen::VectorXd& cross_level,
               const Poll& poll, Evaluation& result);

  /// After improve(): what takes the place of the uplink columns of MrTerms::own.
  const Eigen::MatrixXd& weights() const { return weights_; }

 private:
  void select_aps(const MrTerms& terms, const Modes& modes, int slot);
  void whiten(const MrTerms& terms, Slots group);
  void factorize(const Poll& poll);
  void solve(Eigen::VectorXd& vector) const;
  void find_direction(int column);
  double sinr(int column) const;

  int num_aps() const { return static_cast<int>(aps_.size()); }
  bool solves_over_aps() const { return num_aps() < group_size_; }
  int system_size() const { return std::min(num_aps(), group_size_); }
  auto column_of_a(int column) const { return whitened_.col(column).head(num_aps()); }

  std::vector<int> aps_, factorized_aps_;
  int group_size_ = 0;
  Eigen::VectorXd whitening_;  // 1 / √L
  Eigen::MatrixXd whitened_;   // A, in its top left corner
  Eigen::MatrixXd factor_;     // Upper Cholesky factor
  Eigen::VectorXd mixture_;    // (I + AᵀA)⁻¹ e_k
  Eigen::VectorXd direction_;  // The weights times √L
  Eigen::MatrixXd weights_;
};

}  // namespace cfduplex
