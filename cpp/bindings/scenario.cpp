#include "cfduplex/scenario.hpp"

#include "bindings.hpp"
#include "drop/propagation/model.hpp"

namespace cfduplex::bindings {

namespace {

template <class Value>
void read(const py::dict& fields, const char* name, Value& value) {
  value = fields[name].cast<Value>();
}

std::string name_in(const py::dict& fields, const char* name) {
  return fields[name].cast<std::string>();
}

/// None, one number or a list of them.
template <class Vector>
Vector list_in(const py::dict& fields, const char* name) {
  if (fields[name].is_none()) return {};
  const auto array = fields[name].cast<Array<typename Vector::Scalar>>();
  return Eigen::Map<const Vector>(array.data(), array.size());
}

/// A field with one value for all APs, or one for each.
template <class Value, class Vector>
void read_per_ap(const py::dict& fields, const char* name, Value& for_all, Vector& for_each) {
  for_each = list_in<Vector>(fields, name);
  for_all = for_each[0];
  if (for_each.size() == 1) for_each.resize(0);
}

void read_layout(const py::dict& fields, Layout& layout) {
  const auto sides_m = list_in<Eigen::VectorXd>(fields, "area_m");
  layout.area_m = sides_m[0];
  if (sides_m.size() > 1) layout.area_y_m = sides_m[1];
  read(fields, "wrap_around", layout.wrap_around);
  layout.random_aps = name_in(fields, "ap_layout") == "random";
  read(fields, "uplink_share", layout.uplink_share);
  layout.ap_positions_m = to_eigen<Positions>(fields["ap_positions_m"]);
  layout.ue_positions_m = to_eigen<Positions>(fields["ue_positions_m"]);
  if (name_in(fields, "ue_layout") == "hotspots") {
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

Propagation read_propagation(const py::dict& fields) {
  Propagation propagation;
  propagation.model = id_by_name(name_in(fields, "propagation"), models());
  read(fields, "path_loss_exponent", propagation.path_loss_exponent);
  read(fields, "reference_distance_m", propagation.reference_distance_m);
  read(fields, "shadowing_db", propagation.shadowing_db);
  read(fields, "correlated_shadowing", propagation.correlated_shadowing);
  read(fields, "carrier_hz", propagation.carrier_hz);
  propagation.ap_height_m = list_in<Eigen::VectorXd>(fields, "ap_height_m");
  read(fields, "ue_height_m", propagation.ue_height_m);
  return propagation;
}

void read_gains(const py::dict& fields, Scenario& scenario) {
  scenario.propagation = read_propagation(fields);
  if (!fields["gain_db"].is_none()) {
    const auto matrix = [&](const char* name) { return to_eigen<Eigen::MatrixXd>(fields[name]); };
    scenario.propagation.given = {matrix("gain"), matrix("ap_ap_gain"), matrix("ue_ue_gain")};
  }
  read(fields, "angular_spread_deg", scenario.fading.angular_spread_deg);
  read(fields, "rician", scenario.fading.rician);
  read(fields, "ap_ap_residual", scenario.ap_ap.residual);
  read(fields, "ap_ap_level", scenario.ap_ap.level);
  read(fields, "ue_ue_residual", scenario.ue_ue.residual);
  read(fields, "ue_ue_level", scenario.ue_ue.level);
  scenario.self_interference =
      fields["self_interference"].cast<std::optional<double>>().value_or(0);
}

void read_powers(const py::dict& fields, Scenario& scenario) {
  read(fields, "pilot_power", scenario.pilot_power);
  read(fields, "ul_power", scenario.ul_power);
  read_per_ap(fields, "dl_power", scenario.dl_power, scenario.ap_dl_power);
  read(fields, "noise_power", scenario.noise_power);
  read(fields, "ue_noise_power", scenario.ue_noise_power);
  read(fields, "ul_power_exponent", scenario.power_control.ul_exponent);
  read(fields, "dl_power_exponent", scenario.power_control.dl_exponent);
  read(fields, "power_rounds", scenario.power_control.rounds);
  const std::string objective = name_in(fields, "power_control");
  if (objective != "none") scenario.power_control.objective = objective_by_name(objective);
}

Traffic read_traffic(const py::dict& fields) {
  Traffic traffic;
  read(fields, "arrival_rate_hz", traffic.arrival_rate_hz);
  read(fields, "file_bytes", traffic.file_bytes);
  read(fields, "duration_s", traffic.duration_s);
  read(fields, "slot_ms", traffic.slot_ms);
  read(fields, "bandwidth_hz", traffic.bandwidth_hz);
  if (!fields["tdd_pattern"].is_none()) read(fields, "tdd_pattern", traffic.tdd_pattern);
  return traffic;
}

std::optional<EnergyModel> read_energy(const py::dict& fields) {
  if (!fields["is_in_dbm"].cast<bool>()) return {};
  EnergyModel model;
  read(fields, "antenna_power_w", model.antenna_power_w);
  read(fields, "ap_power_w", model.ap_power_w);
  read(fields, "backhaul_w_per_gbps", model.backhaul_w_per_gbps);
  read(fields, "amplifier_efficiency", model.amplifier_efficiency);
  read(fields, "ue_power_w", model.ue_power_w);
  read(fields, "bandwidth_hz", model.bandwidth_hz);
  return model;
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
  read_per_ap(fields, "antennas", scenario.antennas, scenario.ap_antennas);
  read(fields, "tx_antennas", scenario.tx_antennas);
  read(fields, "cluster_size", scenario.cluster_size);
  scenario.clustering = by_name<Clustering>(
      name_in(fields, "clustering"),
      {{"strongest", Clustering::kStrongest}, {"per-pilot", Clustering::kPerPilot}});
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
  if (!fields["arrival_rate_hz"].is_none()) scenario.traffic = read_traffic(fields);
  read(fields, "time_sharing", scenario.time_sharing);
  scenario.min_se = to_eigen<Eigen::VectorXd>(fields["min_se"]);
  scenario.min_tdd_share = fields["min_tdd_share"].cast<std::optional<double>>().value_or(0);
  scenario.energy = read_energy(fields);
  validate(scenario);
  return scenario;
}

double typical_gain(const py::dict& fields, double distance_m) {
  const Propagation propagation = read_propagation(fields);
  return model_of(propagation).make_gains(propagation, {})->typical_gain(distance_m);
}

/// The table of models for settings/propagation.py.
py::dict model_facts() {
  const py::dict traits = traits_by_name(models(), {{"absolute", Model::kAbsolute},
                                                    {"wraps around", Model::kWrapsAround},
                                                    {"exponent", Model::kTakesExponent},
                                                    {"shadowing", Model::kCorrelatedShadowing},
                                                    {"heights", Model::kTakesCarrierAndHeights},
                                                    {"states", Model::kDrawsStates}});
  py::dict rows;
  for (const Model& row : models()) {
    py::object validity = py::none();
    if (const auto& held = row.validity) {
      validity = py::make_tuple(held->carrier_hz, held->height_m, held->distance_m,
                                held->is_direct_distance);
    }
    rows[row.name] = py::make_tuple(traits[row.name], row.noise_figure_db, row.heights.ap_m,
                                    row.heights.ue_m, validity);
  }
  return rows;
}

}  // namespace

void bind_scenario(py::module_& module) {
  py::class_<Scenario>(module, "Scenario", py::module_local()).def(py::init(&make_scenario));
  module.def("typical_gain", &typical_gain);
  module.attr("DEFAULT_CARRIER_HZ") = kDefaultCarrierHz;
  module.attr("PROPAGATION_MODELS") = model_facts();
}

}  // namespace cfduplex::bindings
