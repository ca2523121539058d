#include <atomic>

#include "cfduplex/simulate.hpp"
#include "network_batch.hpp"

namespace cfduplex::bindings {
namespace {

template <class Value>
void read(const py::dict& fields, const char* name, Value& value) {
  value = fields[name].cast<Value>();
}

std::string name_in(const py::dict& fields, const char* name) {
  return fields[name].cast<std::string>();
}

void read_layout(const py::dict& fields, Layout& layout) {
  read(fields, "area_m", layout.area_m);
  read(fields, "wrap_around", layout.wrap_around);
  read(fields, "random_aps", layout.random_aps);
  read(fields, "uplink_share", layout.uplink_share);
  layout.ap_positions_m = to_eigen<Positions>(fields["ap_positions_m"]);
  layout.ue_positions_m = to_eigen<Positions>(fields["ue_positions_m"]);
  if (fields["has_hotspots"].cast<bool>()) {
    Hotspots& hotspots = layout.hotspots.emplace();
    read(fields, "num_hotspots", hotspots.count);
    read(fields, "hotspot_radius_m", hotspots.radius_m);
    read(fields, "hotspot_share", hotspots.share);
  }
  const auto regions = to_eigen<Eigen::MatrixXd>(fields["uplink_regions"]);
  for (int row = 0; row < regions.rows(); ++row) {
    layout.uplink_regions.push_back(
        {regions(row, 0), regions(row, 1), regions(row, 2), regions(row, 3), regions(row, 4)});
  }
}

void read_gains(const py::dict& fields, Scenario& scenario) {
  scenario.propagation.model = by_name<PropagationModel>(
      name_in(fields, "propagation"), {{"power-law", PropagationModel::kPowerLaw},
                                       {"three-slope", PropagationModel::kThreeSlope},
                                       {"urban-micro", PropagationModel::kUrbanMicro}});
  read(fields, "path_loss_exponent", scenario.propagation.path_loss_exponent);
  read(fields, "reference_distance_m", scenario.propagation.reference_distance_m);
  read(fields, "shadowing_db", scenario.propagation.shadowing_db);
  read(fields, "ap_ap_residual", scenario.ap_ap.residual);
  read(fields, "ap_ap_level", scenario.ap_ap.level);
  read(fields, "ue_ue_residual", scenario.ue_ue.residual);
  read(fields, "ue_ue_level", scenario.ue_ue.level);
  read(fields, "self_interference", scenario.self_interference);
}

void read_powers(const py::dict& fields, Scenario& scenario) {
  read(fields, "pilot_power", scenario.pilot_power);
  read(fields, "ul_power", scenario.ul_power);
  read(fields, "dl_power", scenario.dl_power);
  read(fields, "noise_power", scenario.noise_power);
  read(fields, "ul_power_exponent", scenario.power_control.ul_exponent);
  read(fields, "dl_power_exponent", scenario.power_control.dl_exponent);
  read(fields, "power_rounds", scenario.power_control.rounds);
  const std::string objective = name_in(fields, "power_control");
  if (objective != "none") scenario.power_control.objective = objective_by_name(objective);
}

Scenario make_scenario(const py::dict& fields) {
  Scenario scenario;
  scenario.system =
      by_name<System>(name_in(fields, "system"), {{"dtdd", System::kDtdd},
                                                  {"tdd", System::kTdd},
                                                  {"fd", System::kFd},
                                                  {"cellular-tdd", System::kCellularTdd},
                                                  {"cellular-fd", System::kCellularFd}});
  read(fields, "num_aps", scenario.num_aps);
  read(fields, "num_ues", scenario.num_ues);
  read(fields, "antennas", scenario.antennas);
  read(fields, "tx_antennas", scenario.tx_antennas);
  read(fields, "cluster_size", scenario.cluster_size);
  read(fields, "tdd_uplink_time", scenario.tdd_uplink_time);
  read_layout(fields, scenario.layout);
  read_gains(fields, scenario);
  read_powers(fields, scenario);
  read(fields, "pilot_length", scenario.pilot_length);
  read(fields, "coherence_length", scenario.coherence_length);
  read(fields, "pilots", scenario.pilots);
  read(fields, "pilot_cells", scenario.pilot_cells);
  read(fields, "scheduling", scenario.scheduling);
  read(fields, "uplink_weight", scenario.uplink_weight);
  read(fields, "evaluation", scenario.evaluation);
  validate(scenario);
  return scenario;
}

Drop one_drop(const Scenario& scenario, std::uint64_t seed, std::uint64_t drop, DropStep step) {
  return without_gil([&] { return simulate_drop(scenario, seed, drop, step, signal_poll()); });
}

py::dict run_drops(const Scenario& scenario, std::uint64_t seed, std::uint64_t first_drop,
                   py::ssize_t drops, int threads, const py::object& progress) {
  const py::ssize_t aps = scenario.num_aps;
  const py::ssize_t ues = scenario.num_ues;
  py::dict arrays;
  const auto add = [&](const char* name, auto array) {
    arrays[name] = array;
    return array.mutable_data();
  };
  double* sum_se = add("sum_se", Array<double>(drops));
  double* se = add("se", Array<double>({drops, ues}));
  bool* is_uplink = add("is_uplink", Array<bool>({drops, ues}));
  std::int8_t* modes = add("modes", Array<std::int8_t>({drops, aps}));
  double* sum_se_error = add("sum_se_error", Array<double>(drops));
  double* upper_bound = add("upper_bound", Array<double>(drops));
  bool* is_optimal = add("is_optimal", Array<bool>(drops));

  std::atomic<std::int64_t> finished{0};
  const bool reports = !progress.is_none();
  const auto store = [&](std::int64_t index, const Drop& drop) {
    sum_se[index] = drop.evaluation.sum_se;
    std::copy_n(drop.evaluation.se.data(), ues, se + index * ues);
    std::copy_n(drop.network.is_uplink.data(), ues, is_uplink + index * ues);
    write_modes(drop.schedule.modes, modes + index * aps);
    sum_se_error[index] = drop.evaluation.sum_se_error;
    upper_bound[index] = drop.schedule.upper_bound;
    is_optimal[index] = drop.schedule.is_optimal;
    if (reports) finished.fetch_add(1, std::memory_order_relaxed);
  };
  const auto report = [&] {
    if (reports) progress(finished.load());
  };
  without_gil(
      [&] { simulate(scenario, {seed, first_drop, drops, threads}, store, signal_poll(report)); });
  report();
  return arrays;
}

}  // namespace

void bind_scenario(py::module_& module) {
  py::class_<Scenario>(module, "Scenario", py::module_local())
      .def(py::init(&make_scenario))
      .def("simulate", &run_drops)
      .def("network",
           [](const Scenario& self, std::uint64_t seed, std::uint64_t drop) {
             return network_fields(one_drop(self, seed, drop, DropStep::kPowers).network);
           })
      .def("positions", [](const Scenario& self, std::uint64_t seed, std::uint64_t drop) {
        const Drop result = one_drop(self, seed, drop, DropStep::kPilots);
        return py::make_tuple(to_array(result.ap_positions_m), to_array(result.ue_positions_m));
      });
}

}  // namespace cfduplex::bindings
