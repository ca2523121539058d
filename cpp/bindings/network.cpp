#include <memory>

#include "cfduplex/pilots.hpp"
#include "modes/scheduler.hpp"
#include "network_batch.hpp"
#include "schedule_arrays.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex::bindings {
namespace {

py::tuple evaluate_batch(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                         const EvaluationOptions& options, int threads) {
  validate(options);
  const int aps = batch.num_aps();
  const int ues = batch.num_ues();
  auto sinr = batch.output<double>({ues});
  auto se = batch.output<double>({ues});
  auto se_error = batch.output<double>({ues});
  auto radiated_power = batch.output<double>({aps});
  auto sum_se = batch.output<double>({});
  auto sum_se_error = batch.output<double>({});
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, calculator = std::make_shared<SeCalculator>(), item_options = options,
            modes = Modes(), result = Evaluation()](std::int64_t item, const Prepared& prepared,
                                                    const Poll& poll) mutable {
      read_modes(given_modes.data() + item * aps, aps, modes);
      item_options.drop = item;
      calculator->evaluate(prepared, modes, item_options, poll, result);
      std::copy_n(result.sinr.data(), ues, sinr.mutable_data() + item * ues);
      std::copy_n(result.se.data(), ues, se.mutable_data() + item * ues);
      std::copy_n(result.se_error.data(), ues, se_error.mutable_data() + item * ues);
      std::copy_n(result.radiated_power.data(), aps, radiated_power.mutable_data() + item * aps);
      sum_se.mutable_data()[item] = result.sum_se;
      sum_se_error.mutable_data()[item] = result.sum_se_error;
    };
  });
  return py::make_tuple(sinr, se, se_error, radiated_power, batch.scalars(sum_se),
                        batch.scalars(sum_se_error));
}

/// The closed form on one network, without the set-up that a batch needs.
py::tuple evaluate_mr(const NetworkBatch& batch, const Array<std::int64_t>& given_modes) {
  // Below this many links, releasing the GIL would cost more than the evaluation.
  constexpr int kQuickLinks = 20'000;
  if (batch.num_aps() * batch.num_ues() > kQuickLinks)
    return evaluate_batch(batch, given_modes, {}, 1);
  Modes modes;
  read_modes(given_modes.data(), batch.num_aps(), modes);
  Evaluation result;
  MrClosedForm().evaluate(batch.first().terms, modes, result);
  return py::make_tuple(to_array(result.sinr), to_array(result.se), to_array(result.se_error),
                        to_array(result.radiated_power), result.sum_se, result.sum_se_error);
}

py::tuple schedule_batch(const NetworkBatch& batch, const ScheduleOptions& options, int threads) {
  validate(options, batch.num_aps(), batch.num_ues());
  ScheduleArrays arrays(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return
        [&, scheduler = std::make_shared<Scheduler>(), item_options = options, result = Schedule()](
            std::int64_t item, const Prepared& prepared, const Poll& poll) mutable {
          item_options.evaluation.drop = item;
          scheduler->schedule(prepared, item_options, poll, result);
          arrays.write(item, result);
        };
  });
  return arrays.fields(batch);
}

Array<int> pilots_for_gain(const py::object& gain, const py::object& pilot_power, int pilot_length,
                           double noise_power, const PilotOptions& options, std::uint64_t seed,
                           std::uint64_t drop) {
  Network network;
  network.gain = to_eigen<Eigen::MatrixXd>(gain);
  network.pilot_power = to_eigen<Eigen::VectorXd>(pilot_power);
  network.pilot_length = pilot_length;
  network.noise_power = noise_power;
  return to_array(
      without_gil([&] { return assign_pilots(network, options, seed, drop, signal_poll()); }));
}

}  // namespace

void bind_network(py::module_& module) {
  py::class_<NetworkBatch>(module, "NetworkBatch", py::module_local())
      .def(py::init<const py::dict&>())
      .def("evaluate_mr", &evaluate_mr)
      .def("evaluate", &evaluate_batch)
      .def("schedule", &schedule_batch);
  module.def("assign_pilots", &pilots_for_gain);
  module.def("strongest_aps", [](const py::object& gain, int cluster_size) {
    return to_array(strongest_aps(to_eigen<Eigen::MatrixXd>(gain), cluster_size));
  });
}

}  // namespace cfduplex::bindings
