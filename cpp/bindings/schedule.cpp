#include <memory>

#include "modes/objectives.hpp"
#include "modes/scheduler.hpp"
#include "modes/schedulers.hpp"
#include "schedule_arrays.hpp"

namespace cfduplex::bindings {
namespace {

ScheduleOptions make_schedule_options(const std::string& method, const std::string& objective,
                                      const py::object& weights, bool allow_off,
                                      std::int64_t node_limit, double relative_gap,
                                      const EvaluationOptions& evaluation) {
  return {id_by_name(method, schedulers()),
          objective_by_name(objective),
          to_eigen<Eigen::VectorXd>(weights),
          allow_off,
          node_limit,
          relative_gap,
          evaluation};
}

py::tuple schedule_batch(const NetworkBatch& batch, const ScheduleOptions& options,
                         const std::optional<Array<std::int64_t>>& starts,
                         const Array<std::uint64_t>& drops, int threads) {
  validate(options, batch.num_aps(), batch.num_ues());
  ScheduleArrays arrays(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, scheduler = std::make_shared<Scheduler>(), item_options = options,
            result = Schedule()](std::int64_t item, const Prepared& prepared,
                                 const Poll& poll) mutable {
      item_options.evaluation.drop = drops.data()[item];
      if (starts) {
        read_modes(starts->data() + item * batch.num_aps(), batch.num_aps(), item_options.start);
        validate(item_options, batch.num_aps(), batch.num_ues());
      }
      scheduler->schedule(prepared, item_options, poll, result);
      arrays.write(item, result);
    };
  });
  return arrays.fields(batch);
}

}  // namespace

Objective objective_by_name(const std::string& name) { return id_by_name(name, objectives()); }

void bind_schedule(py::module_& module) {
  using Method = SchedulingMethod;
  py::class_<ScheduleOptions>(module, "ScheduleOptions", py::module_local())
      .def(py::init(&make_schedule_options));
  module.attr("SCHEDULERS") =
      traits_by_name(schedulers(), {{"objective", Method::kTakesObjective},
                                    {"off", Method::kTakesOff},
                                    {"limits", Method::kTakesLimits},
                                    {"proves", Method::kProves},
                                    {"scores mmse", Method::kScoresMmse},
                                    {"scores any", Method::kScoresAny},
                                    {"start", Method::kTakesStart},
                                    {"picks realizations", Method::kPicksRealizations}});
  module.def("schedule", &schedule_batch);
}

}  // namespace cfduplex::bindings
