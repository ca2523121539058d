#include <memory>

#include "evaluation_arrays.hpp"
#include "se/closed_form/closed_form.hpp"
#include "se/se_calculator.hpp"
#include "support/table.hpp"

namespace cfduplex::bindings {
namespace {

EvaluationOptions make_evaluation_options(const std::string& processing, const std::string& lsfd,
                                          int realizations, std::uint64_t seed,
                                          std::optional<double> regularization, double null_share,
                                          const std::string& sampling) {
  EvaluationOptions options;
  options.processing = id_by_name(processing, schemes());
  options.lsfd = lsfd != "none";
  options.nearly_optimal_lsfd = lsfd == "n-opt";
  options.realizations = realizations;
  options.seed = seed;
  options.regularization = regularization;
  options.null_share = null_share;
  options.sampling = id_by_name(sampling, sampling_methods());
  return options;
}

py::tuple evaluate_batch(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                         const EvaluationOptions& options, const Array<std::uint64_t>& drops,
                         int threads) {
  validate(options);
  const int aps = batch.num_aps();
  EvaluationArrays arrays(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, calculator = std::make_shared<SeCalculator>(), item_options = options,
            modes = Modes(), result = Evaluation()](std::int64_t item, const Prepared& prepared,
                                                    const Poll& poll) mutable {
      read_modes(given_modes.data() + item * aps, aps, modes);
      item_options.drop = drops.data()[item];
      calculator->evaluate(prepared, modes, item_options, poll, result);
      arrays.write(item, result);
    };
  });
  return arrays.fields(batch);
}

/// The closed form on one network, without the set-up that a batch needs.
py::tuple evaluate_plain_mr(const NetworkBatch& batch, const Array<std::int64_t>& given_modes) {
  // Below this many links, releasing the GIL would cost more than the evaluation.
  constexpr int kQuickLinks = 20'000;
  if (batch.num_aps() * batch.num_ues() > kQuickLinks) {
    const std::uint64_t drop = 0;
    return evaluate_batch(batch, given_modes, {}, Array<std::uint64_t>(1, &drop), 1);
  }
  Modes modes;
  read_modes(given_modes.data(), batch.num_aps(), modes);
  Evaluation result;
  ClosedForm().evaluate(batch.first().terms({}), modes, result);
  return py::make_tuple(to_array(result.sinr), to_array(result.se), to_array(result.se_error),
                        to_array(result.radiated_power), result.sum_se, result.sum_se_error);
}

}  // namespace

void bind_evaluate(py::module_& module) {
  py::class_<EvaluationOptions>(module, "EvaluationOptions", py::module_local())
      .def(py::init(&make_evaluation_options));
  module.attr("SCHEMES") =
      traits_by_name(schemes(), {{"sampled", Scheme::kSampled},
                                 {"iid", Scheme::kNeedsIid},
                                 {"null share", Scheme::kTakesNullShare},
                                 {"sampling", Scheme::kTakesSampling},
                                 {"lsfd", Scheme::kTakesLsfd},
                                 {"allocation", Scheme::kTakesAllocation},
                                 {"regularization", Scheme::kTakesRegularization}});
  py::list closed_forms;
  for (const Scheme& row : schemes()) {
    if (row.moments != nullptr) closed_forms.append(row.name);
  }
  module.attr("CLOSED_FORMS") = py::tuple(closed_forms);
  module.attr("DEFAULT_NULL_SHARE") = EvaluationOptions().null_share;
  module.attr("DEFAULT_SAMPLING") =
      row_with(sampling_methods(), EvaluationOptions().sampling, "sampling").name;
  module.def("evaluate_mr", &evaluate_plain_mr);
  module.def("evaluate", &evaluate_batch);
}

}  // namespace cfduplex::bindings
