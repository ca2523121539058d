#include "drop/site_fading.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cfduplex/fading.hpp"
#include "drop/propagation/one_law.hpp"
#include "network/validate.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

constexpr double kMaxSpreadDeg = 180;

void check_fading_size(const Fading& fading, std::int64_t num_links, int antennas,
                       std::optional<int> tx_antennas) {
  if (fading.angular_spread_deg) {
    check_range("angular_spread_deg", *fading.angular_spread_deg, 0, kMaxSpreadDeg);
    check_array_size("angular_spread_deg", num_links, antennas, tx_antennas);
  } else if (fading.rician) {
    check_array_size("rician", num_links, antennas, tx_antennas);
  }
}

void check_directions(int antennas, const Eigen::VectorXd& azimuth_deg,
                      const Eigen::VectorXd& elevation_deg) {
  check_count("antennas", antennas, 1, kMaxCorrelatedAntennas);
  check_length("elevation_deg", elevation_deg.size(), azimuth_deg.size(), "azimuth");
  for (const double angle : azimuth_deg) check_range("azimuth_deg", angle, -1e6, 1e6);
  for (const double angle : elevation_deg) check_range("elevation_deg", angle, -90, 90);
}

Bearings bearings_at(const Eigen::VectorXd& azimuth_deg, const Eigen::VectorXd& elevation_deg,
                     int first) {
  Bearings bearings{};
  for (int lane = 0; lane < simd::kLanes && first + lane < azimuth_deg.size(); ++lane) {
    bearings.cos_azimuth[lane] = std::cos(kRadiansPerDegree * azimuth_deg[first + lane]);
    bearings.sin_azimuth[lane] = std::sin(kRadiansPerDegree * azimuth_deg[first + lane]);
    bearings.cos_elevation[lane] = std::cos(kRadiansPerDegree * elevation_deg[first + lane]);
    bearings.sin_elevation[lane] = std::sin(kRadiansPerDegree * elevation_deg[first + lane]);
  }
  return bearings;
}

void check_coordinates(const char* name, const Positions& positions, int most_nodes) {
  check_count((std::string("the number of rows of ") + name).c_str(), positions.rows(), 1,
              most_nodes);
  const std::string label = std::string("a coordinate in ") + name;
  for (const double value : positions.reshaped()) check_range(label.c_str(), value, -1e8, 1e8);
}

}  // namespace

SiteFading::SiteFading(const Fading& fading, int antennas, Eigen::VectorXd heights_m,
                       const Metric& metric)
    : is_rician_(fading.rician),
      antennas_(antennas),
      heights_m_(std::move(heights_m)),
      metric_(metric) {
  if (const auto spread = fading.angular_spread_deg)
    scattering_.emplace(antennas, *spread, *spread);
}

SiteFading::SiteFading(const Scenario& scenario)
    : SiteFading(scenario.fading, antennas_of(scenario),
                 ap_heights_m(scenario.propagation).array() - ue_height_m(scenario.propagation),
                 Metric(scenario.layout)) {}

void SiteFading::allocate(Eigen::Index num_aps, Eigen::Index num_ues, Network& network) const {
  if (scattering_) network.correlation.resize(num_aps * num_ues * antennas_, antennas_);
  if (!is_rician_) return;
  network.rician_factor.resize(num_aps, num_ues);
  network.line_of_sight.resize(num_aps * num_ues, antennas_);
}

void SiteFading::apply(const Positions& aps, const Positions& ues, const Poll& poll,
                       Network& network) {
  using simd::Pack;
  if (!scattering_ && !is_rician_) return;
  allocate(aps.rows(), ues.rows(), network);
  for (int ap = 0; ap < aps.rows(); ++ap) {
    poll();
    const double height_m = heights_m_[heights_m_.size() > 1 ? ap : 0];
    for (int first = 0; first < ues.rows(); first += simd::kLanes) {
      const int count = std::min(static_cast<int>(ues.rows()) - first, simd::kLanes);
      const auto [x, y] = metric_.offsets(ues, first, aps, ap);
      const Pack ground = simd::sqrt(x * x + y * y);
      const Pack distance = simd::sqrt(x * x + y * y + height_m * height_m);
      // Where nodes coincide, the angle is 0.
      const Bearings bearings{ground > 0.0 ? x / ground : 1.0, simd::ratio_or_zero(y, ground),
                              distance > 0.0 ? ground / distance : 1.0,
                              simd::ratio_or_zero(simd::broadcast(height_m), distance)};
      const Eigen::Index link = ap * ues.rows() + first;
      if (scattering_) {
        scattering_->fill(bearings, count, poll, &network.correlation(link * antennas_, 0));
      }
      if (is_rician_)
        fill_array_responses(bearings, count, antennas_, &network.line_of_sight(link, 0));
    }
  }
}

void check_fading_and_clustering(const Scenario& scenario) {
  check_fading_size(scenario.fading, std::int64_t{scenario.num_aps} * scenario.num_ues,
                    antennas_of(scenario), scenario.tx_antennas);
  if ((scenario.fading.angular_spread_deg || scenario.fading.rician) &&
      !has_equal_antennas(scenario)) {
    refuse("antennas that differ between APs are not supported with angular_spread_deg or rician");
  }
  if (scenario.clustering != Clustering::kPerPilot) return;
  if (is_cellular(scenario.system)) {
    refuse(
        "clustering 'per-pilot' is not supported in a cellular system, where each UE has one site");
  }
  if (scenario.cluster_size) {
    refuse("cluster_size is not supported with clustering 'per-pilot', which sizes each cluster");
  }
}

LinkRows local_scattering(int antennas, const Eigen::VectorXd& azimuth_deg,
                          const Eigen::VectorXd& elevation_deg, double azimuth_spread_deg,
                          double elevation_spread_deg, const Poll& poll) {
  check_directions(antennas, azimuth_deg, elevation_deg);
  check_array_size("local_scattering", azimuth_deg.size(), antennas, {});
  check_range("angular_spread_deg", azimuth_spread_deg, 0, kMaxSpreadDeg);
  check_range("elevation_spread_deg", elevation_spread_deg, 0, kMaxSpreadDeg);
  const auto count = static_cast<int>(azimuth_deg.size());
  LocalScattering scattering(antennas, azimuth_spread_deg, elevation_spread_deg);
  LinkRows rows(count * antennas, antennas);
  for (int first = 0; first < count; first += simd::kLanes) {
    if (first % 1024 == 0) poll();
    scattering.fill(bearings_at(azimuth_deg, elevation_deg, first), count - first, poll,
                    &rows(Eigen::Index{first} * antennas, 0));
  }
  return rows;
}

LinkRows line_of_sight(int antennas, const Eigen::VectorXd& azimuth_deg,
                       const Eigen::VectorXd& elevation_deg) {
  check_directions(antennas, azimuth_deg, elevation_deg);
  check_array_size("line_of_sight", azimuth_deg.size(), antennas, {});
  const auto count = static_cast<int>(azimuth_deg.size());
  LinkRows rows(count, antennas);
  for (int first = 0; first < count; first += simd::kLanes) {
    fill_array_responses(bearings_at(azimuth_deg, elevation_deg, first), count - first, antennas,
                         &rows(first, 0));
  }
  return rows;
}

void set_fading(const Fading& fading, const Geometry& geometry, Network& network,
                const Poll& poll) {
  const Positions& aps = geometry.ap_positions_m;
  const Positions& ues = geometry.ue_positions_m;
  check_coordinates("ap_positions_m", aps, kMaxAps);
  check_coordinates("ue_positions_m", ues, kMaxUes);
  check_range("height_m", geometry.height_m, 0, 1e6);
  if (geometry.wrap_around_m) check_range("wrap_around_m", *geometry.wrap_around_m, 1e-3, 1e6);
  check_antennas(network.antennas, network.tx_antennas);
  check_fading_size(fading, aps.rows() * ues.rows(), network.antennas, network.tx_antennas);
  network.correlation.resize(0, 0);
  network.rician_factor.resize(0, 0);
  network.line_of_sight.resize(0, 0);
  const Metric metric(geometry.wrap_around_m.value_or(0), geometry.wrap_around_m.value_or(0));
  SiteFading(fading, network.antennas, Eigen::VectorXd::Constant(1, geometry.height_m), metric)
      .apply(aps, ues, poll, network);
  if (!fading.rician) return;
  rician_factors_by_distance(aps, ues, geometry.height_m, metric, network.rician_factor);
}

}  // namespace cfduplex
