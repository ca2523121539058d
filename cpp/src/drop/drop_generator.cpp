#include "drop/drop_generator.hpp"

#include "drop/propagation/given_gains.hpp"

namespace cfduplex {

DropGenerator::DropGenerator(const Scenario& scenario, bool complete)
    : scenario_(scenario),
      complete_(complete),
      draws_states_(model_of(scenario.propagation).has(Model::kDrawsStates)),
      gains_(make_link_gains(scenario.propagation, scenario.layout)),
      fading_(scenario) {}

void DropGenerator::generate(std::uint64_t seed, std::uint64_t drop, const Poll& poll,
                             Positions& aps, Positions& ues, Network& network) {
  const bool has_cross_links = !is_time_split(scenario_.system);
  const bool is_first = aps.size() == 0;
  if (is_first) allocate(aps, ues, network);
  reset_settings(network);

  if (is_first || scenario_.layout.random_aps) draw_aps(scenario_.layout, seed, drop, aps);
  draw_ues(scenario_.layout, seed, drop, ues);
  draw_traffic(scenario_.layout, ues, seed, drop, network.is_uplink);
  const PlacedDrop placed{aps, ues, seed, drop, poll};
  gains_->draw_gains(placed, network.gain);
  fading_.apply(aps, ues, poll, network);
  if (scenario_.fading.rician) gains_->draw_rician_factors(placed, network.rician_factor);
  if (has_cross_links) {
    if (is_first || redraws_ap_ap_gain()) draw_ap_ap(placed, network);
    draw_ue_ue(placed, network);
  }
  if (const auto size = cluster_size()) clusters_.find(network.gain, *size, network.serves);
}

void DropGenerator::draw_ap_ap(const PlacedDrop& placed, Network& network) {
  if (const auto level = scenario_.ap_ap.level) {
    network.ap_ap_gain.setConstant(*level);
  } else {
    gains_->draw_ap_ap(placed, scenario_.ap_ap.residual, network.ap_ap_gain);
  }
  network.ap_ap_gain.diagonal().setConstant(scenario_.self_interference);
}

void DropGenerator::draw_ue_ue(const PlacedDrop& placed, Network& network) {
  const Flags all;
  if (const auto level = scenario_.ue_ue.level) {
    network.ue_ue_gain.setConstant(*level);
  } else {
    gains_->draw_ue_ue(placed, scenario_.ue_ue.residual, complete_ ? all : network.is_uplink,
                       network.ue_ue_gain);
  }
  network.ue_ue_gain.diagonal().setZero();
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
  network.antennas = antennas_of(scenario_);
  if (!has_equal_antennas(scenario_)) network.ap_antennas = scenario_.ap_antennas;
  network.tx_antennas = scenario_.tx_antennas;
  network.pilot_length = scenario_.pilot_length;
  network.coherence_length = scenario_.coherence_length;
  network.noise_power = scenario_.noise_power;
  network.ue_noise_power = scenario_.ue_noise_power;
  network.pilot_power.setConstant(scenario_.num_ues, scenario_.pilot_power);
  network.ul_power.setConstant(scenario_.num_ues, scenario_.ul_power);
  network.dl_power.setConstant(scenario_.num_aps, scenario_.dl_power);
  if (scenario_.ap_dl_power.size() != 0) network.dl_power = scenario_.ap_dl_power;
}

}  // namespace cfduplex
