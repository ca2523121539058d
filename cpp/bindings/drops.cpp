// Drops of a scenario into arrays that Python has made, with one row per drop.
#include <complex>
#include <memory>
#include <type_traits>

#include "cfduplex/simulate.hpp"
#include "network_batch.hpp"
#include "progress.hpp"
#include "simulate/drop_simulator.hpp"
#include "support/parallel.hpp"

namespace cfduplex::bindings {
namespace {

/// One drop's part of an array.
class Row {
 public:
  Row(char* data, std::size_t bytes) : data_(data), bytes_(bytes) {}

  template <class Scalar>
  Scalar* entries(std::size_t count) const {
    if (count * sizeof(Scalar) != bytes_) refuse("an array for the drops has the wrong size");
    return reinterpret_cast<Scalar*>(data_);
  }
  template <class Scalar>
  void set(Scalar value) const {
    *entries<Scalar>(1) = value;
  }
  /// In C order.
  template <class Dense, class Scalar = typename Dense::Scalar>
  void copy(const Dense& dense) const {
    using Entry = std::conditional_t<std::is_same_v<Scalar, int>, std::int64_t, Scalar>;
    copy_out(dense, entries<Entry>(dense.size()));
  }

 private:
  char* data_;
  std::size_t bytes_;
};

struct Source {
  const char* name;
  void (*write)(const Drop& drop, Row row);
};

void write_uplink_powers(const Drop& drop, Row row) {
  const Network& network = drop.network;
  auto* to = row.entries<double>(network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    to[ue] = network.is_uplink[ue] ? network.ul_power[ue] : 0;
  }
}

/// The table of outputs, as in _outputs.py.
constexpr Source kOutputs[] = {
    {"sum_se", [](const Drop& d, Row row) { row.set(d.evaluation.sum_se); }},
    {"se", [](const Drop& d, Row row) { row.copy(d.evaluation.se); }},
    {"is_uplink", [](const Drop& d, Row row) { row.copy(d.network.is_uplink); }},
    {"modes",
     [](const Drop& d, Row row) {
       write_modes(d.schedule.modes, row.entries<std::int8_t>(d.schedule.modes.size()));
     }},
    {"sum_se_error", [](const Drop& d, Row row) { row.set(d.evaluation.sum_se_error); }},
    {"upper_bound", [](const Drop& d, Row row) { row.set(d.schedule.upper_bound); }},
    {"is_optimal", [](const Drop& d, Row row) { row.set(d.schedule.is_optimal); }},
    {"ul_power", write_uplink_powers},
    {"radiated_power", [](const Drop& d, Row row) { row.copy(d.evaluation.radiated_power); }},
    {"power_converged", [](const Drop& d, Row row) { row.set(d.power.converged); }},
    {"power_gap", [](const Drop& d, Row row) { row.set(d.power.gap); }},
    {"num_slots",
     [](const Drop& d, Row row) { row.set(static_cast<std::int32_t>(d.frame.slots.size())); }},
    {"meets_min_se", [](const Drop& d, Row row) { row.set(d.frame.meets_min_se); }},
    {"consumed_power_w", [](const Drop& d, Row row) { row.set(d.energy.consumed_power_w); }},
    {"energy_efficiency", [](const Drop& d, Row row) { row.set(d.energy.efficiency); }},
    {"num_files", [](const Drop& d, Row row) { row.copy(d.traffic.num_files); }},
    {"file_throughput_mbps",
     [](const Drop& d, Row row) { row.copy(d.traffic.file_throughput_mbps); }},
    {"mean_delay_ms", [](const Drop& d, Row row) { row.copy(d.traffic.mean_delay_ms); }},
    {"ul_delay_p50_ms", [](const Drop& d, Row row) { row.set(d.traffic.ul_delay_ms[0]); }},
    {"ul_delay_p95_ms", [](const Drop& d, Row row) { row.set(d.traffic.ul_delay_ms[1]); }},
    {"ul_delay_p99_ms", [](const Drop& d, Row row) { row.set(d.traffic.ul_delay_ms[2]); }},
    {"dl_delay_p50_ms", [](const Drop& d, Row row) { row.set(d.traffic.dl_delay_ms[0]); }},
    {"dl_delay_p95_ms", [](const Drop& d, Row row) { row.set(d.traffic.dl_delay_ms[1]); }},
    {"dl_delay_p99_ms", [](const Drop& d, Row row) { row.set(d.traffic.dl_delay_ms[2]); }},
    {"carried_share", [](const Drop& d, Row row) { row.set(d.traffic.carried_share); }},
    {"busy_share", [](const Drop& d, Row row) { row.set(d.traffic.busy_share); }},
};

template <auto Field>
void write_field(const Drop& drop, Row row) {
  row.copy(drop.network.*Field);
}

/// What is drawn: the positions, and the fields of a Network that can differ between drops.
constexpr Source kDrawn[] = {
    {"ap_positions_m", [](const Drop& d, Row row) { row.copy(d.ap_positions_m); }},
    {"ue_positions_m", [](const Drop& d, Row row) { row.copy(d.ue_positions_m); }},
    {"pilot_length", [](const Drop& d, Row row) { row.set<std::int64_t>(d.network.pilot_length); }},
    {"gain", write_field<&Network::gain>},
    {"is_uplink", write_field<&Network::is_uplink>},
    {"pilots", write_field<&Network::pilots>},
    {"ul_power", write_field<&Network::ul_power>},
    {"ap_ap_gain", write_field<&Network::ap_ap_gain>},
    {"ue_ue_gain", write_field<&Network::ue_ue_gain>},
    {"serves", write_field<&Network::serves>},
    {"dl_allocation", write_field<&Network::dl_allocation>},
    {"correlation", write_field<&Network::correlation>},
    {"rician_factor", write_field<&Network::rician_factor>},
    {"line_of_sight", write_field<&Network::line_of_sight>},
};

struct Target {
  void (*write)(const Drop& drop, Row row);
  char* data;
  std::size_t row_bytes;
  std::int64_t rows;  // One for what is the same in all drops
};

template <std::size_t Count>
void add_targets(const py::dict& arrays, const Source (&sources)[Count],
                 std::vector<Target>& targets) {
  const std::size_t wanted = targets.size() + arrays.size();
  for (const Source& source : sources) {
    if (!arrays.contains(source.name)) continue;
    auto array = arrays[source.name].template cast<py::array>();
    targets.push_back({source.write, static_cast<char*>(array.mutable_data()),
                       static_cast<std::size_t>(array.nbytes() / array.shape(0)), array.shape(0)});
  }
  if (targets.size() != wanted) refuse("the core lacks one of the arrays for the drops");
}

/// The drops are `listed`, or else those from `first_drop` on.
void run_drops(const Scenario& scenario, std::uint64_t seed, std::uint64_t first_drop,
               std::int64_t drops, const std::optional<Array<std::uint64_t>>& listed, int threads,
               DropStep last_step, const py::dict& outputs, const py::dict& drawn,
               const py::object& progress) {
  std::vector<Target> targets;
  add_targets(outputs, kOutputs, targets);
  add_targets(drawn, kDrawn, targets);
  const bool is_complete = drawn.contains("ue_ue_gain");
  const std::uint64_t* numbers = listed ? listed->data() : nullptr;
  Progress finished(progress);
  const auto make_worker = [&]() -> Worker {
    return [&, simulator = std::make_shared<DropSimulator>(scenario, is_complete, false)](
               std::int64_t index, const Poll& poll) {
      const std::uint64_t number = numbers != nullptr ? numbers[index] : first_drop + index;
      const Drop& drop = simulator->run(seed, number, last_step, poll);
      for (const Target& target : targets) {
        if (index >= target.rows) continue;
        target.write(drop, {target.data + index * target.row_bytes, target.row_bytes});
      }
      finished.add_one();
    };
  };
  without_gil(
      [&] { parallel_for(drops, threads, make_worker, signal_poll([&] { finished.report(); })); });
  finished.report();
}

py::dict one_network(const Scenario& scenario, std::uint64_t seed, std::uint64_t drop,
                     DropStep last_step) {
  return network_fields(without_gil([&] {
                          return simulate_drop(scenario, seed, drop, last_step, signal_poll());
                        }).network);
}

/// The fields of a drawn network: the values of those that are settings, the shapes and types of
/// those that are drawn, and the names of the drawn ones that are the same in all drops.
py::tuple outline(const Scenario& scenario, DropStep last_step) {
  const DropGenerator generator(scenario, true);
  Network network;
  generator.outline(network);
  const PowerControl& control = scenario.power_control;
  if (last_step != DropStep::kPilots && (control.dl_exponent || control.objective)) {
    network.dl_allocation.resizeLike(network.gain);
  }
  py::list constant;
  if (!generator.redraws_ap_ap_gain()) constant.append("ap_ap_gain");
  if (scenario.pilots.method != PilotMethod::kPerCell) constant.append("pilot_length");
  return py::make_tuple(network_fields(network, Drawn::kShapes), constant);
}

}  // namespace

void bind_drops(py::module_& module) {
  py::enum_<DropStep>(module, "DropStep", py::module_local())
      .value("PILOTS", DropStep::kPilots)
      .value("POWERS", DropStep::kPowers)
      .value("SE", DropStep::kSe);
  py::list names;
  for (const Source& source : kDrawn) names.append(source.name);
  module.attr("DRAWN_FIELDS") = py::tuple(names);
  module.def("run_drops", &run_drops);
  module.def("outline", &outline);
  module.def("one_network", &one_network);
}

}  // namespace cfduplex::bindings
