#include "bindings.hpp"
#include "cfduplex/pilots.hpp"
#include "cfduplex/schedule.hpp"

namespace cfduplex::bindings {
namespace {

PilotOptions make_pilot_options(const std::string& method, std::optional<double> threshold,
                                std::optional<int> max_iterations) {
  PilotOptions options;
  options.method = by_name<PilotMethod>(method, {{"sequential", PilotMethod::kSequential},
                                                 {"iterative", PilotMethod::kIterative},
                                                 {"random", PilotMethod::kRandom},
                                                 {"per-cell", PilotMethod::kPerCell}});
  options.threshold = threshold;
  options.max_iterations = max_iterations.value_or(options.max_iterations);
  return options;
}

EvaluationOptions make_evaluation_options(const std::string& processing, bool lsfd,
                                          int realizations, std::uint64_t seed,
                                          std::optional<double> regularization) {
  const auto kind = by_name<Processing>(processing, {{"mr", Processing::kMr},
                                                     {"mr-sampled", Processing::kMrSampled},
                                                     {"mmse", Processing::kMmse}});
  return {kind, lsfd, realizations, seed, 0, regularization};
}

ScheduleOptions make_schedule_options(const std::string& method, const std::string& objective,
                                      const py::object& weights, bool allow_off,
                                      std::int64_t node_limit, double relative_gap,
                                      const EvaluationOptions& evaluation) {
  const auto kind = by_name<ScheduleMethod>(method, {{"greedy", ScheduleMethod::kGreedy},
                                                     {"bound", ScheduleMethod::kBound},
                                                     {"local", ScheduleMethod::kLocal},
                                                     {"exhaustive", ScheduleMethod::kExhaustive},
                                                     {"optimal", ScheduleMethod::kOptimal}});
  return {kind,
          objective_by_name(objective),
          to_eigen<Eigen::VectorXd>(weights),
          allow_off,
          node_limit,
          relative_gap,
          evaluation};
}

}  // namespace

Objective objective_by_name(const std::string& name) {
  return by_name<Objective>(name, {{"sum", Objective::kSum},
                                   {"proportional", Objective::kProportional},
                                   {"max-min", Objective::kMaxMin}});
}

// Every class is module-local, since the builds for several instruction sets share its name.
void bind_options(py::module_& module) {
  py::class_<PilotOptions>(module, "PilotOptions", py::module_local())
      .def(py::init(&make_pilot_options));
  py::class_<EvaluationOptions>(module, "EvaluationOptions", py::module_local())
      .def(py::init(&make_evaluation_options));
  py::class_<ScheduleOptions>(module, "ScheduleOptions", py::module_local())
      .def(py::init(&make_schedule_options));
}

}  // namespace cfduplex::bindings
