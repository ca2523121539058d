#include "drop/drop_generator.hpp"

#include <algorithm>

namespace cfduplex {

DropGenerator::DropGenerator(const Scenario& scenario, bool complete)
    : scenario_(scenario),
      complete_(complete),
      metric_(scenario.layout),
      path_loss_(scenario.propagation),
      shadowing_(scenario),
      fading_(scenario) {}

template <class IsNeeded>
void DropGenerator::fill_cross_link(const CrossLink& link, const Positions& nodes,
                                    IsNeeded is_needed, Eigen::MatrixXd& gain) {
  if (link.level) {
    gain.setConstant(*link.level);
    return;
  }
  // The needed columns side by side, for one long pass of the path loss, and then in place.
  const auto count = static_cast<int>(nodes.rows());
  senders_.resize(std::max(scenario_.num_aps, scenario_.num_ues));
  int num_senders = 0;
  for (int node = 0; node < count; ++node) {
    senders_[num_senders] = node;
    num_senders += static_cast<int>(is_needed(node));
  }
  for (int index = 0; index < num_senders; ++index) {
    metric_.fill_squared_distances(nodes, nodes, senders_[index], &gain(0, index));
  }
  path_loss_.to_gains(link.residual, num_senders * count, gain.data());
  for (int index = num_senders - 1; index >= 0; --index) {
    gain.col(senders_[index]) = gain.col(index);
  }
}

void DropGenerator::generate(std::uint64_t seed, std::uint64_t drop, const Poll& poll,
                             Positions& aps, Positions& ues, Network& network) {
  const bool has_cross_links = !is_time_split(scenario_.system);
  const bool is_first = aps.size() == 0;
  if (is_first) allocate(aps, ues, network);
  reset_settings(network);

  if (is_first || redraws_ap_ap_gain()) {
    draw_aps(scenario_.layout, seed, drop, aps);
    if (has_cross_links) {
      fill_cross_link(scenario_.ap_ap, aps, [](int /*ap*/) { return true; }, network.ap_ap_gain);
      network.ap_ap_gain.diagonal().setConstant(scenario_.self_interference);
    }
  }
  draw_ues(scenario_.layout, seed, drop, ues);
  draw_traffic(scenario_.layout, ues, seed, drop, network.is_uplink);
  for (int ue = 0; ue < scenario_.num_ues; ++ue) {
    metric_.fill_squared_distances(aps, ues, ue, &network.gain(0, ue));
  }
  path_loss_.to_gains(1, network.gain.size(), network.gain.data());
  if (has_cross_links) {
    const auto is_needed = [&](int ue) { return complete_ || network.is_uplink[ue]; };
    fill_cross_link(scenario_.ue_ue, ues, is_needed, network.ue_ue_gain);
    network.ue_ue_gain.diagonal().setZero();
  }
  shadowing_.apply(aps, ues, seed, drop, poll, network.gain);
  fading_.apply(aps, ues, poll, network);

  if (const auto size = cluster_size()) clusters_.find(network.gain, *size, network.serves);
}

void DropGenerator::outline(Network& network) const {
  Positions aps, ues;
  allocate(aps, ues, network);
  reset_settings(network);
  network.pilots.resize(scenario_.num_ues);
  fading_.allocate(scenario_.num_aps, scenario_.num_ues, network);
  if (cluster_size() || scenario_.clustering == Clustering::kPerPilot) {
    network.serves.resizeLike(network.gain);
  }
}

void DropGenerator::cluster_on_pilots(Network& network) {
  if (scenario_.clustering != Clustering::kPerPilot) return;
  clusters_.find_per_pilot(network.gain, network.pilots, network.is_uplink, network.serves);
}

void DropGenerator::allocate(Positions& aps, Positions& ues, Network& network) const {
  const int num_aps = scenario_.num_aps;
  const int num_ues = scenario_.num_ues;
  aps.resize(num_aps, 2);
  ues.resize(num_ues, 2);
  network.gain.resize(num_aps, num_ues);
  network.is_uplink.resize(num_ues);
  if (is_time_split(scenario_.system)) return;
  network.ap_ap_gain.setZero(num_aps, num_aps);
  network.ue_ue_gain.setZero(num_ues, num_ues);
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

}  // namespace cfduplex
