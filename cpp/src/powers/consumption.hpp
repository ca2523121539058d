// The terms of the energy model (cfduplex/energy.hpp).
#pragma once

#include "cfduplex/energy.hpp"
#include "cfduplex/network.hpp"

namespace cfduplex {

class Consumption {
 public:
  /// With `takes_turns`, an AP in the mode kFullDuplex sends and receives at different times, and
  /// so has one set of antennas. The arguments must outlive it.
  Consumption(const EnergyModel& model, const Network& network, bool takes_turns)
      : model_(model), network_(network), takes_turns_(takes_turns) {}

  /// What an AP draws for being on.
  double of_ap(int ap, Mode mode) const;
  /// All that depends neither on the powers nor on the traffic.
  double fixed(const Modes& modes) const;
  /// Watts for each of the network's units of radiated power.
  double per_radiated() const { return model_.power_unit_w / model_.amplifier_efficiency; }
  /// `radiated` is the mean over the time, of all APs and UEs together.
  EnergyUse total(const Modes& modes, double radiated, double sum_se) const;

 private:
  const EnergyModel& model_;
  const Network& network_;
  bool takes_turns_;
};

}  // namespace cfduplex
