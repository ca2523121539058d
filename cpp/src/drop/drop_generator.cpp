#include "drop/drop_generator.hpp"

namespace cfduplex {

DropGenerator::DropGenerator(const Scenario& scenario, bool complete)
    : scenario_(scenario),
      complete_(complete),
      metric_(scenario.layout),
      path_loss_(scenario.propagation),
      shadowing_(scenario) {}

void DropGenerator::generate(std::uint64_t seed, std::uint64_t drop, const Poll& poll,
                             Drop& result) {
  Network& network = result.network;
  Positions& aps = result.ap_positions_m;
  Positions& ues = result.ue_positions_m;
  const bool has_cross_links = !is_time_split(scenario_.system);
  const bool is_first = aps.size() == 0;
  if (is_first) allocate(result);
  reset_settings(network);

  if (is_first || scenario_.layout.random_aps) {
    draw_aps(scenario_.layout, seed, drop, aps);
    for (int ap = 0; has_cross_links && ap < scenario_.num_aps; ++ap) {
      fill_cross_link(scenario_.ap_ap, aps, ap, network.ap_ap_gain);
      network.ap_ap_gain(ap, ap) = scenario_.self_interference;
    }
  }
  draw_ues(scenario_.layout, seed, drop, ues);
  draw_traffic(scenario_.layout, ues, seed, drop, network.is_uplink);
  for (int ue = 0; ue < scenario_.num_ues; ++ue) {
    fill_gains(aps, ues, ue, 1, &network.gain(0, ue));
    if (has_cross_links && (complete_ || network.is_uplink[ue])) {
      fill_cross_link(scenario_.ue_ue, ues, ue, network.ue_ue_gain);
      network.ue_ue_gain(ue, ue) = 0;
    }
  }
  shadowing_.apply(aps, ues, seed, drop, poll, network.gain);

  const auto cluster_size = is_cellular(scenario_.system) ? 1 : scenario_.cluster_size;
  if (cluster_size) clusters_.find(network.gain, *cluster_size, network.serves);
}

void DropGenerator::allocate(Drop& result) const {
  const int num_aps = scenario_.num_aps;
  const int num_ues = scenario_.num_ues;
  result.ap_positions_m.resize(num_aps, 2);
  result.ue_positions_m.resize(num_ues, 2);
  result.network.gain.resize(num_aps, num_ues);
  result.network.is_uplink.resize(num_ues);
  if (is_time_split(scenario_.system)) return;
  result.network.ap_ap_gain.setZero(num_aps, num_aps);
  result.network.ue_ue_gain.setZero(num_ues, num_ues);
}

// In every drop, since pilot allocation and power control change some of these.
void DropGenerator::reset_settings(Network& network) const {
  network.antennas = scenario_.antennas;
  network.tx_antennas = scenario_.tx_antennas;
  network.pilot_length = scenario_.pilot_length;
  network.coherence_length = scenario_.coherence_length;
  network.noise_power = scenario_.noise_power;
  network.pilot_power.setConstant(scenario_.num_ues, scenario_.pilot_power);
  network.ul_power.setConstant(scenario_.num_ues, scenario_.ul_power);
  network.dl_power.setConstant(scenario_.num_aps, scenario_.dl_power);
}

void DropGenerator::fill_gains(const Positions& from, const Positions& to, int index, double factor,
                               double* gains) const {
  const auto count = static_cast<int>(from.rows());
  for (int first = 0; first < count; first += simd::kLanes) {
    simd::store_first(count - first, gains + first,
                      factor * path_loss_.gain(metric_.squared_distances(from, first, to, index)));
  }
}

void DropGenerator::fill_cross_link(const CrossLink& link, const Positions& nodes, int sender,
                                    Eigen::MatrixXd& gain) const {
  if (link.level) {
    gain.col(sender).setConstant(*link.level);
  } else {
    fill_gains(nodes, nodes, sender, link.residual, &gain(0, sender));
  }
}

}  // namespace cfduplex
