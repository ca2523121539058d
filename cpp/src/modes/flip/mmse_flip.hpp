// The scheduler `flip` on centralized MMSE and RZF: visit the APs in turn and keep each flip that
// raises the score, until all of them have failed in a row.
//
// Single flips miss schedules in which nearly all APs go one way. A strong AP-AP link hurts until
// the last senders are gone, and where noise rules, RZF does best with a few well-placed senders.
// So the best such schedule of each direction is a further start, if it comes close to the result.
//
// Most flips fail, and fail without their uplink being sampled. An uplink SINR is a Schur
// complement of Σ_m weight[m] G[m], and so concave in the APs' weights, as is the score. Hence
//
//   score after the flip ≤ score with the new downlink and an earlier uplink + slopes · Δweights,
//
// where the weights change through the flip itself and through the AP-AP link. The screen is a
// bound, so it never changes the result.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "modes/mmse_trials.hpp"

namespace cfduplex {

class MmseFlip {
 public:
  static bool supports(const Network& network) { return MmseTrials::supports(network); }

  /// Improves `modes`, in which each AP is uplink or downlink, and returns their score on the
  /// realizations that all candidates share.
  double run(const Prepared& prepared, const Utility& utility, const EvaluationOptions& options,
             const Poll& poll, Modes& modes);

 private:
  double evaluate(MmseTrial& trial);
  double find_lopsided_start(Mode few);
  double descend(const MmseTrial& start);
  int try_flips(int first_ap, int count, double score);
  void lay_tangent();
  bool may_beat(const MmseTrial& trial, double score);

  const Utility* utility_ = nullptr;
  MmseTrials trials_;
  MmseTrial start_;
  std::vector<MmseTrial> flips_;
  std::vector<int> places_, ranking_;
  Eigen::VectorXd slopes_, tangent_weights_, tangent_sinr_;
};

}  // namespace cfduplex
