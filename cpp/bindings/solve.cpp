#include <memory>

#include "evaluation_arrays.hpp"
#include "frame_arrays.hpp"
#include "power_arrays.hpp"
#include "powers/fractional.hpp"
#include "progress.hpp"
#include "schedule_arrays.hpp"
#include "time/pipeline.hpp"
#include "traffic_arrays.hpp"

namespace cfduplex::bindings {
namespace {

/// Each network of the batch through the pipeline, on the fading of its entry of `drops`.
/// Entries of the steps that did not run have no meaning.
py::dict solve_batch(const NetworkBatch& batch, const SolveOptions& options,
                     const std::optional<Array<std::int64_t>>& modes, SolveStep last_step,
                     std::uint64_t seed, const Array<std::uint64_t>& drops, int threads,
                     const py::object& progress) {
  const int aps = batch.num_aps();
  validate(options, aps, batch.num_ues());
  const PowerControl& control = options.power_control;
  const bool optimizes = control.objective && last_step > SolveStep::kStartingPowers;
  std::optional<PowerArrays> powers;
  const bool has_rule =
      (control.ul_exponent || control.dl_exponent) && last_step > SolveStep::kSystem;
  if (optimizes || has_rule) powers.emplace(batch);
  std::optional<Array<bool>> serves;
  if (batch.first().network->serves.size() == 0 && is_cellular(options.system)) {
    serves = batch.output<bool>({aps, batch.num_ues()});
  }
  ScheduleArrays schedules(batch);
  EvaluationArrays evaluations(batch);
  auto converged = batch.output<bool>({});
  auto gap = batch.output<double>({});
  auto meets_min_se = batch.output<bool>({});
  auto consumed = batch.output<double>({});
  auto efficiency = batch.output<double>({});
  std::vector<Frame> frames(options.time_sharing ? batch.size() : 0);
  std::vector<TrafficResult> traffic(options.traffic && last_step == SolveStep::kSe ? batch.size()
                                                                                    : 0);
  Progress finished(progress);
  const auto make_task = [&]() -> NetworkBatch::RawTask {
    return [&, pipeline = std::make_shared<Pipeline>(options), solution = Solution()](
               std::int64_t item, const Network& given, const Estimates* known,
               const Poll& poll) mutable {
      solution.network = given;
      if (modes) read_modes(modes->data() + item * aps, aps, pipeline->solver().given_modes());
      pipeline->run(seed, drops.data()[item], last_step, poll, SolutionRef::of(solution), known);
      if (serves)
        copy_out(solution.network.serves, serves->mutable_data() + item * given.gain.size());
      if (powers) powers->write(item, solution.network);
      schedules.write(item, solution.schedule);
      evaluations.write(item, solution.evaluation);
      converged.mutable_data()[item] = solution.power.converged;
      gap.mutable_data()[item] = solution.power.gap;
      meets_min_se.mutable_data()[item] = solution.frame.meets_min_se;
      consumed.mutable_data()[item] = solution.energy.consumed_power_w;
      efficiency.mutable_data()[item] = solution.energy.efficiency;
      if (!frames.empty()) frames[item] = solution.frame;
      if (!traffic.empty()) traffic[item] = solution.traffic;
      finished.add_one();
    };
  };
  batch.for_each_raw(threads, make_task, [&] { finished.report(); });
  finished.report();
  py::dict changed;
  if (powers && (optimizes || control.ul_exponent)) changed["ul_power"] = powers->ul_power;
  if (powers && (optimizes || control.dl_exponent))
    changed["dl_allocation"] = powers->dl_allocation;
  if (serves) changed["serves"] = *serves;
  if (is_time_split(options.system)) {
    changed["ap_ap_gain"] = py::none();
    changed["ue_ue_gain"] = py::none();
  }
  py::dict parts;
  parts["network"] = changed;
  parts["schedule"] = schedules.fields(batch);
  parts["evaluation"] = evaluations.fields(batch);
  parts["power_converged"] = batch.scalars(converged);
  parts["power_gap"] = batch.scalars(gap);
  parts["meets_min_se"] = batch.scalars(meets_min_se);
  if (options.energy) {
    parts["consumed_power_w"] = batch.scalars(consumed);
    parts["energy_efficiency"] = batch.scalars(efficiency);
  }
  if (!frames.empty()) parts["frame"] = frame_fields(batch, frames);
  if (!traffic.empty()) parts["traffic"] = traffic_fields(batch, traffic);
  return parts;
}

SolveOptions make_solve_options(const ScheduleOptions& scheduling, const std::string& objective,
                                int rounds, std::optional<double> ul_exponent,
                                std::optional<double> dl_exponent, const py::object& min_se) {
  SolveOptions options;
  options.min_se = to_eigen<Eigen::VectorXd>(min_se);
  options.energy.emplace();
  options.scheduling = scheduling;
  options.evaluation = scheduling.evaluation;
  options.power_control = {ul_exponent, dl_exponent, objective_by_name(objective), rounds};
  options.power_weights = scheduling.weights;
  check_count("rounds", rounds, 1, kMaxPowerRounds);
  check_exponents(ul_exponent, dl_exponent);
  return options;
}

}  // namespace

void bind_solve(py::module_& module) {
  py::enum_<SolveStep>(module, "SolveStep", py::module_local())
      .value("SYSTEM", SolveStep::kSystem)
      .value("STARTING_POWERS", SolveStep::kStartingPowers)
      .value("POWERS", SolveStep::kPowers)
      .value("SE", SolveStep::kSe);
  py::class_<SolveOptions>(module, "SolveOptions", py::module_local())
      .def(py::init(&solve_options))
      .def(py::init(&make_solve_options))
      .def("without_power_rules", [](SolveOptions options) {
        options.power_control = {};
        return options;
      });
  module.def("pilots_of", [](const NetworkBatch& batch, const PilotOptions& options,
                             std::uint64_t seed, std::uint64_t drop) {
    const Network& network = *batch.first().network;
    return to_array(
        without_gil([&] { return assign_pilots(network, options, seed, drop, signal_poll()); }));
  });
  module.def("solve", &solve_batch);
}

}  // namespace cfduplex::bindings
