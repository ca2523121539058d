#include <algorithm>

#include "cfduplex/scenario.hpp"
#include "cfduplex/solve.hpp"
#include "drop/propagation/given_gains.hpp"
#include "drop/propagation/model.hpp"
#include "drop/site_fading.hpp"
#include "modes/schedulers.hpp"
#include "network/validate.hpp"
#include "pilots/pilot_allocator.hpp"
#include "se/schemes.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

constexpr double kMaxCoordinateM = 1e8;

void check_positions(const char* name, const Positions& positions, const char* count_name,
                     int count, const Layout& layout) {
  if (positions.size() == 0) return;
  if (positions.rows() != count) {
    refuse(std::string(name) + " has " + std::to_string(positions.rows()) + " rows, but " +
           count_name + " is " + std::to_string(count) + "; they must agree");
  }
  // Beside drawn nodes, far coordinates are most likely in another frame.
  const bool all_given = layout.ap_positions_m.size() != 0 && layout.ue_positions_m.size() != 0;
  const double margin = layout.wrap_around ? 0 : layout.sides_m().maxCoeff();
  const bool is_free = all_given && !layout.wrap_around;
  const std::string label =
      std::string("a coordinate in ") + name + (is_free ? "" : " (see area_m)");
  for (const int axis : {0, 1}) {
    for (const double coordinate : positions.col(axis)) {
      check_range(label.c_str(), coordinate, is_free ? -kMaxCoordinateM : 0 - margin,
                  is_free ? kMaxCoordinateM : layout.sides_m()[axis] + margin);
    }
  }
}

void check_layout(const Scenario& scenario) {
  const Layout& layout = scenario.layout;
  for (const double side_m : layout.sides_m()) check_range("area_m", side_m, 1e-3, 1e6);
  check_positions("ap_positions_m", layout.ap_positions_m, "num_aps", scenario.num_aps, layout);
  check_positions("ue_positions_m", layout.ue_positions_m, "num_ues", scenario.num_ues, layout);
  if (layout.hotspots) {
    check_count("num_hotspots", layout.hotspots->count, 1, kMaxUes);
    check_range("hotspot_radius_m", layout.hotspots->radius_m, 0, layout.sides_m().minCoeff());
    check_range("hotspot_share", layout.hotspots->share, 0, 1);
  }
  check_range("uplink_share", layout.uplink_share, 0, 1);
  for (const TrafficRegion& region : layout.uplink_regions) {
    check_range("x_min in uplink_regions", region.x_min, -kMaxCoordinateM, kMaxCoordinateM);
    check_range("y_min in uplink_regions", region.y_min, -kMaxCoordinateM, kMaxCoordinateM);
    check_range("x_max in uplink_regions", region.x_max, region.x_min, kMaxCoordinateM);
    check_range("y_max in uplink_regions", region.y_max, region.y_min, kMaxCoordinateM);
    check_range("the share in uplink_regions", region.uplink_share, 0, 1);
  }
}

void check_levels(const Scenario& scenario) {
  check_noise(scenario.noise_power);
  check_range("pilot_power", scenario.pilot_power, 0, kMaxLevel);
  check_range("ul_power", scenario.ul_power, 0, kMaxLevel);
  if (scenario.ue_noise_power) check_ue_noise(*scenario.ue_noise_power, scenario.noise_power);
  const Eigen::VectorXd dl_power =
      scenario.ap_dl_power.size() != 0
          ? scenario.ap_dl_power
          : Eigen::VectorXd::Constant(scenario.num_aps, scenario.dl_power);
  check_length("dl_power", dl_power.size(), scenario.num_aps, "AP");
  for (const double power : dl_power) check_range("dl_power", power, 0, kMaxLevel);
  const double snr =
      std::max({scenario.pilot_power, scenario.ul_power, dl_power.maxCoeff(), 1 / kMaxLevel}) /
      scenario.noise_power;
  check_range("the highest power over the noise", snr, 0, kMaxLevel);
  const double high = kMaxLevel / snr;
  check_range("the AP-AP gain", scenario.ap_ap.level.value_or(scenario.ap_ap.residual), 0, high);
  check_range("the UE-UE gain", scenario.ue_ue.level.value_or(scenario.ue_ue.residual), 0, high);
  check_range("the self-interference", scenario.self_interference, 0, high);
  check_given_gains(scenario, high);
}

void check_system(const Scenario& scenario) {
  check_count("num_aps", scenario.num_aps, 1, kMaxAps);
  check_count("num_ues", scenario.num_ues, 1, kMaxUes);
  check_antennas(antennas_of(scenario), scenario.tx_antennas);
  if (const Eigen::VectorXi& counts = scenario.ap_antennas; counts.size() != 0) {
    check_length("antennas", counts.size(), scenario.num_aps, "AP");
    for (const int count : counts) check_antennas(count, scenario.tx_antennas);
  }
  if (scenario.cluster_size) {
    check_count("cluster_size", *scenario.cluster_size, 1, scenario.num_aps);
    if (is_cellular(scenario.system) && *scenario.cluster_size != 1) {
      refuse("cluster_size is not supported in a cellular system, where each UE has one site");
    }
  }
}

void check_pilots(const Scenario& scenario) {
  check_lengths(scenario.pilot_length, scenario.coherence_length);
  validate(scenario.pilots);
  if (!scenario.pilot_cells) return;
  check_count("pilot_cells", *scenario.pilot_cells, 1, kMaxAps);
  if (scenario.pilots.method != PilotMethod::kPerCell) {
    refuse("pilot_cells needs pilot_allocation 'per-cell'");
  }
}

void check_clustered_scheduling(const Scenario& scenario) {
  const ScheduleOptions& options = scenario.scheduling;
  if (scenario.system == System::kDtdd && options.evaluation.processing == Processing::kMmse &&
      !scheduler(options.method).has(SchedulingMethod::kScoresAny) &&
      (scenario.cluster_size.value_or(scenario.num_aps) < scenario.num_aps ||
       scenario.clustering == Clustering::kPerPilot)) {
    refuse(
        "schedule_on 'mmse' is not supported with cluster_size or clustering, except by the "
        "schedulers 'auto' and 'flip'");
  }
}

}  // namespace

void validate(const Scenario& scenario) {
  check_system(scenario);
  check_fading_and_clustering(scenario);
  check_layout(scenario);
  validate(scenario.propagation, scenario.num_aps);
  check_levels(scenario);
  check_pilots(scenario);
  validate(solve_options(scenario), scenario.num_aps, scenario.num_ues);
  check_clustered_scheduling(scenario);
  const bool is_iid = !scenario.fading.angular_spread_deg && !scenario.fading.rician;
  const bool is_equal = has_equal_antennas(scenario);
  check_support(scenario.evaluation, is_iid, is_equal);
  if (scenario.system == System::kDtdd)
    check_support(scenario.scheduling.evaluation, is_iid, is_equal);
}

}  // namespace cfduplex
