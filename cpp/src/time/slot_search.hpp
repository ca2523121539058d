#pragma once

#include "modes/auto/descent.hpp"
#include "se/frozen/frozen_model.hpp"
#include "time/slot_evaluator.hpp"

namespace cfduplex {

/// What slots are chosen on, where they are reported on `options`.
inline EvaluationOptions search_options(EvaluationOptions options) {
  options.for_scheduling = true;
  if (options.processing == Processing::kMrSampled) options.processing = Processing::kMr;
  return options;
}

/// Looks for a slot with a high weighted sum SE, on the models of `auto`.
class SlotSearch {
 public:
  enum class Freedom {
    kOneWay,  ///< Only the UEs of the direction that all APs take may rest and wake.
    kUes,     ///< All UEs may.
    kAll,     ///< APs may flip too.
  };

  /// The arguments must outlive its use.
  void reset(const Prepared& prepared, const EvaluationOptions& options, SlotEvaluator& exact,
             const Poll& poll);
  /// `weights` is by UE.
  void aim_at(const Eigen::VectorXd& weights);
  /// Returns the factor by which the model has the slot's value grow.
  double improve(Freedom freedom, Slot& slot);

 private:
  const Prepared* prepared_ = nullptr;
  EvaluationOptions options_;
  FrozenModel frozen_;
  Utility utility_;
  Descent descent_;
};

}  // namespace cfduplex
