#include "se/se_calculator.hpp"

#include "support/table.hpp"

namespace cfduplex {

void SeCalculator::evaluate(const Prepared& prepared, const Modes& modes,
                            const EvaluationOptions& options, const Poll& poll,
                            Evaluation& result) {
  const Network& network = *prepared.network;
  check_support(options, network);
  if (prepared.order.num_places() == 0) return clear(network, result);
  scheme(options.processing).evaluate({prepared, modes, options, poll, workspaces_}, result);
}

void validate(const EvaluationOptions& options) {
  const Scheme& used = scheme(options.processing);
  check_count("realizations", options.realizations, 2, kMaxRealizations);
  if (options.lsfd && !used.has(Scheme::kTakesLsfd)) {
    refuse(std::string("lsfd is not supported with processing '") + used.name +
           "', which already combines the APs' signals centrally");
  }
  if (options.nearly_optimal_lsfd && !options.lsfd) refuse("nearly_optimal_lsfd needs lsfd");
  check_range("null_share", options.null_share, 0, 1);
  row_with(sampling_methods(), options.sampling, "sampling");
  if (!options.regularization) return;
  const auto takes_it = [](const Scheme& row) { return row.has(Scheme::kTakesRegularization); };
  if (!takes_it(used)) refuse("regularization needs processing " + names_with(schemes(), takes_it));
  check_range("regularization", *options.regularization, 1e-300, 1e300);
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
