#include "cfduplex/network.hpp"

#include <algorithm>
#include <limits>

#include "network/clusters.hpp"
#include "network/validate.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

constexpr double kFinite = std::numeric_limits<double>::max();
/// Room for rounding, in single precision too, in an allocation that spends the whole budget.
constexpr double kBudgetSlack = 2e-7;

void check_gain(const Eigen::MatrixXd& gain) {
  check_count("the number of APs (rows of gain)", gain.rows(), 1, kMaxAps);
  check_count("the number of UEs (columns of gain)", gain.cols(), 1, kMaxUes);
  check_linear("gain", gain, kFinite);
}

void check_power(const char* name, const Eigen::VectorXd& power, int count, const char* per) {
  check_length(name, power.size(), count, per);
  check_linear(name, power, kMaxLevel);
}

void check_level(const char* name, const Eigen::MatrixXd& gain, double power, double noise_power) {
  // A floor on the power keeps gain / noise itself in range.
  const double level = gain.maxCoeff() / noise_power * std::max(power, 1 / kMaxLevel);
  if (level <= kMaxLevel) return;
  refuse(std::string(name) + " × power / noise_power reaches " + text(level) + "; the limit is " +
         text(kMaxLevel) + ", so check their units");
}

void check_cross_link(const char* name, const Eigen::MatrixXd& gain, int size, double power,
                      double noise_power) {
  if (gain.size() == 0) return;
  check_shape(name, gain.rows(), gain.cols(), size, size);
  check_linear(name, gain, kFinite);
  check_level(name, gain, power, noise_power);
}

void check_pilots(const Network& network) {
  check_lengths(network.pilot_length, network.coherence_length);
  check_length("pilots", network.pilots.size(), network.num_ues(), "UE");
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (network.pilots[ue] >= 0 && network.pilots[ue] < network.pilot_length) continue;
    refuse("pilots[" + std::to_string(ue) + "] is " + std::to_string(network.pilots[ue]) +
           "; it must be from 0 to pilot_length - 1 = " + std::to_string(network.pilot_length - 1));
  }
}

void check_allocation(const Network& network) {
  const Eigen::MatrixXd& allocation = network.dl_allocation;
  if (allocation.size() == 0) return;
  check_shape("dl_allocation", allocation.rows(), allocation.cols(), network.num_aps(),
              network.num_ues());
  check_linear("dl_allocation", allocation, kMaxLevel);
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    const double total = allocation.row(ap).sum();
    if (total <= network.dl_power[ap] * (1 + kBudgetSlack)) continue;
    refuse("dl_allocation of AP " + std::to_string(ap) + " sums to " + text(total) +
           "; it must not exceed that AP's budget dl_power = " + text(network.dl_power[ap]));
  }
}

void check_antennas_of_each_ap(const Network& network) {
  const Eigen::VectorXi& counts = network.ap_antennas;
  if (counts.size() == 0) return check_antennas(network.antennas, network.tx_antennas);
  check_length("antennas", counts.size(), network.num_aps(), "AP");
  for (const int count : counts) check_antennas(count, network.tx_antennas);
  if (network.is_iid()) return;
  refuse("antennas that differ between APs are not supported with correlation or rician_factor");
}

}  // namespace

void check_ue_noise(double ue_noise_power, double noise_power) {
  check_range("ue_noise_power", ue_noise_power, noise_power / kMaxNoiseRatio,
              noise_power * kMaxNoiseRatio);
}

void check_lengths(int pilot_length, int coherence_length) {
  check_count("coherence_length", coherence_length, 2, kMaxCoherenceLength);
  if (pilot_length >= 1 && pilot_length < coherence_length) return;
  refuse(
      "pilot_length is " + std::to_string(pilot_length) +
      "; it must be at least 1 and below coherence_length = " + std::to_string(coherence_length));
}

void check_antennas(int antennas, std::optional<int> tx_antennas) {
  check_count("antennas", antennas, 1, kMaxAntennas);
  if (tx_antennas) check_count("tx_antennas", *tx_antennas, 1, kMaxAntennas);
}

void check_noise(double noise_power) { check_range("noise_power", noise_power, 1e-200, 1e200); }

void check_pilot_phase(const Network& network) {
  check_gain(network.gain);
  check_noise(network.noise_power);
  check_power("pilot_power", network.pilot_power, network.num_ues(), "UE");
  check_level("gain", network.gain, network.pilot_power.maxCoeff(), network.noise_power);
}

void validate(const Network& network) { validate(network, {}); }

void validate(const Network& network, const Poll& poll) {
  const int num_aps = network.num_aps();
  const int num_ues = network.num_ues();
  check_pilot_phase(network);
  check_length("is_uplink", network.is_uplink.size(), num_ues, "UE");
  if (network.active.size() != 0) check_length("active", network.active.size(), num_ues, "UE");
  check_antennas_of_each_ap(network);
  if (network.ue_noise_power) check_ue_noise(*network.ue_noise_power, network.noise_power);
  check_pilots(network);
  check_power("ul_power", network.ul_power, num_ues, "UE");
  check_power("dl_power", network.dl_power, num_aps, "AP");
  const double ul_power = network.ul_power.maxCoeff();
  const double dl_power = network.dl_power.maxCoeff();
  check_level("gain", network.gain, std::max(ul_power, dl_power), network.noise_power);
  check_cross_link("ap_ap_gain", network.ap_ap_gain, num_aps, dl_power, network.noise_power);
  check_cross_link("ue_ue_gain", network.ue_ue_gain, num_ues, ul_power, network.noise_power);
  if (network.serves.size() != 0) {
    check_shape("serves", network.serves.rows(), network.serves.cols(), num_aps, num_ues);
  }
  check_allocation(network);
  check_fading(network, poll);
}

Mode checked_mode(const char* name, std::int64_t value) {
  if (value >= 0 && value <= 3) return static_cast<Mode>(value);
  refuse(std::string(name) + " is " + std::to_string(value) +
         "; it must be 0 (off), 1 (uplink), 2 (downlink) or 3 (full duplex)");
}

void validate(const Modes& modes, int num_aps) {
  check_length("modes", static_cast<Eigen::Index>(modes.size()), num_aps, "AP");
  for (const Mode mode : modes) checked_mode("an entry of modes", static_cast<std::int64_t>(mode));
}

FlagMatrix strongest_aps(const Eigen::MatrixXd& gain, int cluster_size) {
  check_gain(gain);
  check_count("cluster_size", cluster_size, 1, gain.rows());
  FlagMatrix serves;
  ClusterFinder().find(gain, cluster_size, serves);
  return serves;
}

FlagMatrix per_pilot_clusters(const Eigen::MatrixXd& gain, const Eigen::VectorXi& pilots,
                              const Flags& is_uplink) {
  check_gain(gain);
  const auto num_ues = static_cast<int>(gain.cols());
  check_length("pilots", pilots.size(), num_ues, "UE");
  if (is_uplink.size() != 0) check_length("is_uplink", is_uplink.size(), num_ues, "UE");
  for (const int pilot : pilots) check_count("an entry of pilots", pilot, 0, kMaxCoherenceLength);
  FlagMatrix serves;
  ClusterFinder().find_per_pilot(gain, pilots, is_uplink, serves);
  return serves;
}

}  // namespace cfduplex
