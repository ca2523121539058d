// Large-scale fading decoding on a closed form. With weights w in place of Terms::heard,
//
//   SINR(k) = |Σ w*(m) sent(m, k)|² / (Σ_{n mate} |Σ w*(m) sent(m, n) c(m, k, n)|² + Σ |w|² L(m,
//   k)) L(m, k) = 1 + Σ_{n uplink} Eu(n) b(m, k, n) + the AP-AP level at m
//
// where c and b are Moments::coherence and spread. The optimal weights maximize this. The nearly
// optimal ones maximize it as if only those UEs were there that share a receiving AP with k.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "se/closed_form/lsfd_system.hpp"
#include "se/closed_form/terms.hpp"

namespace cfduplex {

class Lsfd {
 public:
  /// Replaces the uplink of `result`, which holds the plain closed form for these modes.
  /// `cross_level` is that of ClosedForm. Allocates only when M or K changes.
  void improve(const Terms& terms, const Modes& modes, const Eigen::VectorXd& cross_level,
               const Poll& poll, Evaluation& result, bool nearly_optimal = false);

  /// After improve(): what takes the place of the uplink columns of Terms::heard. Unless the
  /// fading is i.i.d., the imaginary parts follow in as many columns again.
  const Eigen::MatrixXd& weights() const { return weights_; }

 private:
  void select_aps(const Modes& modes, int place);
  double decode_in_group(int place, const Poll& poll);
  double decode_alone(int place, const Poll& poll);
  void find_partners(const Modes& modes, int place);
  void find_levels(const Eigen::VectorXd& cross_level, int place, bool partners_only);
  int num_aps() const { return static_cast<int>(aps_.size()); }

  const Terms* terms_ = nullptr;
  std::vector<int> aps_, factorized_aps_;
  std::vector<int> cluster_;   // The receiving APs that may serve the UE
  std::vector<int> columns_;   // The place in each column of A
  Flags is_partner_;           // By place: whether the weights take that UE into account
  Eigen::VectorXd level_;      // L, by AP
  Eigen::VectorXd whitening_;  // 1 / √L, with only the partners in L
  LsfdSystem<double> shared_;
  LsfdSystem<std::complex<double>> single_;
  Eigen::MatrixXd weights_;
};

}  // namespace cfduplex
