#pragma once

#include "cfduplex/evaluate.hpp"
#include "se/lsfd.hpp"
#include "se/mmse/mmse.hpp"
#include "se/mr.hpp"
#include "se/prepared.hpp"
#include "se/sampled_mr.hpp"

namespace cfduplex {

/// Per-UE SE for every kind of processing. It keeps its workspaces between calls and trusts its
/// input to be valid.
class SeCalculator {
 public:
  void evaluate(const Prepared& prepared, const Modes& modes, const EvaluationOptions& options,
                const Poll& poll, Evaluation& result);

 private:
  MrClosedForm mr_;
  Lsfd lsfd_;
  SampledMr sampled_mr_;
  MmseSampler mmse_;
};

}  // namespace cfduplex
