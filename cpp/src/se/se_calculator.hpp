#pragma once

#include "cfduplex/evaluate.hpp"
#include "se/prepared.hpp"
#include "se/schemes.hpp"

namespace cfduplex {

/// Per-UE SE for every kind of processing. It keeps its workspaces between calls and trusts its
/// input to be valid.
class SeCalculator {
 public:
  void evaluate(const Prepared& prepared, const Modes& modes, const EvaluationOptions& options,
                const Poll& poll, Evaluation& result);

  /// Throws what evaluate() would throw for the size of the job.
  void check(const Prepared& prepared, const Modes& modes, const EvaluationOptions& options,
             const Poll& poll) {
    const auto check = scheme(options.processing).check;
    if (check != nullptr) check({prepared, modes, options, poll, workspaces_});
  }

 private:
  Workspaces workspaces_;
};

}  // namespace cfduplex
