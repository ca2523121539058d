// What a network draws from the mains (docs/energy.md). With A the APs that are on, B the
// bandwidth, S the sum SE, and each radiated power weighted by its share of the time:
//
//   consumed = Σ_{m∈A} (N[m] Pc + P0 + B S Pt) + radiated / η + K Pue
#pragma once

#include "cfduplex/traffic.hpp"

namespace cfduplex {

/// Limit on each power of the model, in watts.
inline constexpr double kMaxConsumption = 1e6;

struct EnergyModel {
  double antenna_power_w = 0.2;               ///< Pc
  double ap_power_w = 0.825;                  ///< P0
  double backhaul_w_per_gbps = 0.25;          ///< Pt
  double amplifier_efficiency = 0.4;          ///< η
  double ue_power_w = 0.1;                    ///< Pue
  double bandwidth_hz = kDefaultBandwidthHz;  ///< B
  double power_unit_w = 1e-3;                 ///< Of the network's powers, which are in milliwatts.
};

struct EnergyUse {
  double consumed_power_w = 0;
  double efficiency = 0;  ///< B S / consumed, in Mbit/J.
};

void validate(const EnergyModel& model);

}  // namespace cfduplex
