#include "powers/consumption.hpp"

#include <algorithm>

#include "support/checks.hpp"

namespace cfduplex {

double Consumption::of_ap(int ap, Mode mode) const {
  if (mode == Mode::kOff) return 0;
  const int own = network_.antennas_at(ap);
  const int receiving = receives(mode) ? own : 0;
  const int sending = transmits(mode) ? network_.tx_antennas.value_or(own) : 0;
  const int antennas = takes_turns_ ? std::max(receiving, sending) : receiving + sending;
  return antennas * model_.antenna_power_w + model_.ap_power_w;
}

double Consumption::fixed(const Modes& modes) const {
  double watts = network_.num_ues() * model_.ue_power_w;
  for (int ap = 0; ap < network_.num_aps(); ++ap) watts += of_ap(ap, modes[ap]);
  return watts;
}

EnergyUse Consumption::total(const Modes& modes, double radiated, double sum_se) const {
  const double mbps = model_.bandwidth_hz * sum_se / 1e6;
  const auto num_on = network_.num_aps() - std::count(modes.begin(), modes.end(), Mode::kOff);
  const double backhaul = static_cast<double>(num_on) * model_.backhaul_w_per_gbps * mbps / 1e3;
  const double watts = fixed(modes) + backhaul + per_radiated() * radiated;
  return {watts, watts > 0 ? mbps / watts : 0};
}

void validate(const EnergyModel& model) {
  check_range("antenna_power_w", model.antenna_power_w, 0, kMaxConsumption);
  check_range("ap_power_w", model.ap_power_w, 0, kMaxConsumption);
  check_range("backhaul_w_per_gbps", model.backhaul_w_per_gbps, 0, kMaxConsumption);
  check_range("amplifier_efficiency", model.amplifier_efficiency, 1 / kMaxConsumption, 1);
  check_range("ue_power_w", model.ue_power_w, 0, kMaxConsumption);
  check_range("bandwidth_hz", model.bandwidth_hz, 1, 1e15);
  check_range("power_unit_w", model.power_unit_w, 1 / kMaxLevel, kMaxLevel);
}

}  // namespace cfduplex
