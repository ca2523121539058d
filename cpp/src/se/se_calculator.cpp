#include "se/se_calculator.hpp"

#include "support/checks.hpp"

namespace cfduplex {

void SeCalculator::evaluate(const Prepared& prepared, const Modes& modes,
                            const EvaluationOptions& options, const Poll& poll,
                            Evaluation& result) {
  if (options.processing == Processing::kMmse) {
    return mmse_.evaluate(prepared, modes, options, poll, result);
  }
  mr_.evaluate(prepared.terms, modes, result, poll);
  if (options.lsfd) lsfd_.improve(prepared.terms, modes, mr_.cross_level(), poll, result);
  if (options.processing == Processing::kMrSampled) {
    const Eigen::MatrixXd& combiner = options.lsfd ? lsfd_.weights() : prepared.terms.own;
    sampled_mr_.evaluate(prepared, modes, combiner, options, poll, result);
  }
}

void validate(const EvaluationOptions& options) {
  check_count("realizations", options.realizations, 2, kMaxRealizations);
  if (options.lsfd && options.processing == Processing::kMmse) {
    refuse("lsfd is not supported with processing 'mmse', which already combines optimally");
  }
  if (options.regularization) {
    if (options.processing != Processing::kMmse) refuse("regularization needs processing 'mmse'");
    check_range("regularization", *options.regularization, 1e-300, 1e300);
  }
}

Evaluation evaluate(const Network& network, const Modes& modes, const EvaluationOptions& options,
                    const Poll& poll) {
  validate(network);
  validate(modes, network.num_aps());
  validate(options);
  Evaluation result;
  SeCalculator().evaluate(Prepared(network), modes, options, poll, result);
  return result;
}

}  // namespace cfduplex
