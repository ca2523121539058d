// Single flips on the closed form, in O(K) each on running sums (modes/flip/flip_sums.hpp).
//
// The score is concave in each SINR. With its derivatives at the present and at the new SINRs,
//
//   Σ_k new derivative(k) ΔSINR(k)  ≤  gain  ≤  Σ_k present derivative(k) ΔSINR(k).
//
// The upper bound rules out most APs, several at once, and the lower one accepts most of the
// others. Only what is left takes logarithms. The APs are taken in their order, as if one by one.
#pragma once

#include <Eigen/Core>

#include "cfduplex/poll.hpp"
#include "modes/flip/flip_sums.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class ClosedFormFlips {
 public:
  /// The terms and the utility must outlive it.
  void reset(const Terms& terms, const Utility& utility, const Poll& poll);
  /// Takes the APs in turn and keeps each flip that helps, until none does. Returns the score.
  double descend(const Poll& poll, Modes& modes);
  /// Of the modes that descend() began with.
  struct Start {
    double score = 0;
    double cross_link_share = 0;  ///< The most that the AP-AP link adds to an AP's uplink level.
  };
  const Start& start() const { return start_; }
  /// After descend(), by place and padded: for its modes, and with all APs in one direction.
  const Eigen::VectorXd& sinr() const { return present_.sinr; }
  const Eigen::VectorXd& one_way_sinr(Mode mode, const Poll& poll);

 private:
  /// The score's tangent at some SINRs.
  struct Tangent {
    Eigen::VectorXd sinr, derivative;
    double height = 0;  // Σ derivative × SINR
  };

  void set_derivatives(Tangent& tangent) const;
  int flip_first_that_helps(int from, int end, Modes& modes);
  bool flip_if_it_helps(int ap, Modes& modes);
  double least_gain() const { return utility_->worth_a_flip(least_score_) - least_score_; }

  const Terms* terms_ = nullptr;
  const Utility* utility_ = nullptr;
  FlipSums sums_;
  Tangent present_, trial_;
  Start start_;
  double least_score_ = 0;  // a lower bound on the present score
};

}  // namespace cfduplex
