// A recipe for random networks. Fields mean what the fields of the same name mean in the Python
// Scenario (docs/reference.md). The defaults live there alone: here, set every field that is not
// an optional, a flag, a list or an options struct.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "cfduplex/energy.hpp"
#include "cfduplex/evaluate.hpp"
#include "cfduplex/pilots.hpp"
#include "cfduplex/schedule.hpp"
#include "cfduplex/traffic.hpp"

namespace cfduplex {

enum class System { kDtdd, kTdd, kFd, kCellularTdd, kCellularFd };
enum class PropagationModel { kPowerLaw, kThreeSlope, kUrbanMicro, k3gppUmi, k3gppIndoor };
/// kStrongest: each UE's `cluster_size` strongest APs, or all. kPerPilot: see per_pilot_clusters().
enum class Clustering { kStrongest, kPerPilot };

constexpr bool is_time_split(System system) {
  return system == System::kTdd || system == System::kCellularTdd;
}
constexpr bool is_cellular(System system) {
  return system == System::kCellularTdd || system == System::kCellularFd;
}

/// One row (x, y) per node, in metres.
using Positions = Eigen::Matrix<double, Eigen::Dynamic, 2>;

/// A rectangle, in metres, where each UE is uplink with its own probability.
struct TrafficRegion {
  double x_min = 0, y_min = 0, x_max = 0, y_max = 0;
  double uplink_share = 0;
};

struct Hotspots {
  int count = 0;
  double radius_m = 0;
  double share = 0;
};

struct Layout {
  double area_m = 0;  ///< Side of the square, or of the rectangle along x.
  bool wrap_around = false;
  bool random_aps = false;   ///< Otherwise a grid.
  Positions ap_positions_m;  ///< If not empty, replaces the grid.
  Positions ue_positions_m;  ///< If not empty, replaces the random UEs.
  std::optional<Hotspots> hotspots;
  double uplink_share = 0;
  std::vector<TrafficRegion> uplink_regions;
  /// The side along y, if the area is no square.
  std::optional<double> area_y_m = {};

  Eigen::Array2d sides_m() const { return {area_m, area_y_m.value_or(area_m)}; }
};

/// The linear gains of one site, as in Network. A cross link that is empty does not exist.
struct GivenGains {
  Eigen::MatrixXd gain, ap_ap_gain, ue_ue_gain;
};

struct Propagation {
  PropagationModel model = PropagationModel::kPowerLaw;
  double path_loss_exponent = 0;    ///< kPowerLaw only.
  double reference_distance_m = 0;  ///< kPowerLaw only.
  /// Standard deviation. Empty: the model's own.
  std::optional<double> shadowing_db;
  /// If false, each link's shadowing is independent, whatever the model says.
  bool correlated_shadowing = true;
  /// These three are for the 3GPP models only. Empty: the model's own.
  std::optional<double> carrier_hz = {};
  Eigen::VectorXd ap_height_m = {};  ///< One for all, or (M).
  std::optional<double> ue_height_m = {};
  /// In place of the model. Every drop has these gains, and its positions mean nothing.
  std::optional<GivenGains> given = {};
};

/// The small-scale fading of the AP-UE links. With neither field it is i.i.d. Rayleigh.
struct Fading {
  /// Local scattering with this standard deviation in azimuth and in elevation.
  std::optional<double> angular_spread_deg;
  /// A line of sight with the Rician factor 10^(1.3 − 0.003 distance / m), or in the 3GPP models
  /// with theirs.
  bool rician = false;
};

/// The gain of a cross link: `level` if set, otherwise path loss times `residual`.
struct CrossLink {
  double residual = 0;
  std::optional<double> level;
};

struct PowerControl {
  /// Fractional rules, applied before scheduling.
  std::optional<double> ul_exponent, dl_exponent;
  /// What to optimize the powers for, after scheduling.
  std::optional<Objective> objective;
  /// How often scheduling and power optimization alternate.
  int rounds = 1;
};

struct Scenario {
  System system = System::kDtdd;
  int num_aps = 0;
  int num_ues = 0;
  int antennas = 0;
  std::optional<int> tx_antennas;
  std::optional<int> cluster_size;
  std::optional<double> tdd_uplink_time;
  Layout layout;
  Propagation propagation;
  CrossLink ap_ap, ue_ue;
  double self_interference = 0;
  double pilot_power = 0, ul_power = 0, dl_power = 0, noise_power = 0;
  int pilot_length = 0;
  int coherence_length = 0;
  PilotOptions pilots;
  std::optional<int> pilot_cells;
  ScheduleOptions scheduling;
  /// Multiplies scheduling.weights for the UEs that are uplink in a drop.
  std::optional<double> uplink_weight;
  PowerControl power_control;
  /// Its seed and drop, and those in `scheduling`, are replaced in each drop.
  EvaluationOptions evaluation;
  Fading fading;
  Clustering clustering = Clustering::kStrongest;
  /// If not empty, (M): each AP's own value in place of `antennas` and of `dl_power`.
  Eigen::VectorXi ap_antennas = {};
  Eigen::VectorXd ap_dl_power = {};
  /// Empty: noise_power.
  std::optional<double> ue_noise_power = {};
  /// Give each drop a frame, for the objective and weights in `scheduling`.
  bool time_sharing = false;
  /// A frame's floors on each UE's SE: in bit/s/Hz, as one for all or (K), and as a share of what
  /// plain TDD gives the UE. The higher one holds. Power control takes min_se too.
  Eigen::VectorXd min_se = {};
  double min_tdd_share = 0;
  /// If set, a drop is a run of slots with queues.
  std::optional<Traffic> traffic = {};
  /// If set, each drop reports what it consumes.
  std::optional<EnergyModel> energy = {};
};

void validate(const Scenario& scenario);

}  // namespace cfduplex
