#pragma once

#include <cfduplex/cfduplex.hpp>

inline cfduplex::Scenario test_scenario(int num_aps, int num_ues, int pilot_length) {
  cfduplex::Scenario scenario;
  scenario.num_aps = num_aps;
  scenario.num_ues = num_ues;
  scenario.antennas = 3;
  scenario.layout.area_m = 300;
  scenario.layout.uplink_share = 0.4;
  scenario.propagation.path_loss_exponent = 3.5;
  scenario.propagation.reference_distance_m = 10;
  scenario.ap_ap.residual = scenario.ue_ue.residual = 1;
  scenario.pilot_power = scenario.ul_power = scenario.dl_power = 1000;
  scenario.noise_power = 1;
  scenario.pilot_length = pilot_length;
  scenario.coherence_length = 100;
  scenario.evaluation.realizations = scenario.scheduling.evaluation.realizations = 11;
  return scenario;
}
