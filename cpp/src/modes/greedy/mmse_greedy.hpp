#pragma once

#include <vector>

#include "modes/mmse_trials.hpp"

namespace cfduplex {

/// The greedy scheduler on the SE of centralized MMSE and RZF. All candidates of all steps are
/// scored on the same realizations.
class MmseGreedy {
 public:
  /// Returns the score of the modes on those realizations.
  double run(const Prepared& prepared, const Utility& utility, const EvaluationOptions& options,
             const Poll& poll, Modes& modes);

 private:
  int list_candidates();

  MmseTrials trials_;
  std::vector<MmseTrial> candidates_;
};

}  // namespace cfduplex
