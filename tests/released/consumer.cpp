// Schedules a small network from C++ and prints one result per line.
#include <cfduplex/cfduplex.hpp>
#include <cmath>
#include <iostream>
#include <stdexcept>

namespace cf = cfduplex;

namespace {

/// Six APs and five UEs along a road.
cf::Network road() {
  constexpr int kAps = 6;
  constexpr int kUes = 5;
  cf::Network network;
  network.gain.resize(kAps, kUes);
  network.is_uplink.resize(kUes);
  for (int ue = 0; ue < kUes; ++ue) {
    network.is_uplink[ue] = ue % 2 == 0;
    for (int ap = 0; ap < kAps; ++ap) network.gain(ap, ue) = std::exp(-2 * std::abs(ap - 1.2 * ue));
  }
  network.antennas = 4;
  network.pilot_length = 2;
  network.coherence_length = 200;
  network.noise_power = 1;
  network.pilot_power.setConstant(kUes, 100);
  network.ul_power.setConstant(kUes, 30);
  network.dl_power.setConstant(kAps, 30);
  network.ap_ap_gain.setConstant(kAps, kAps, 0.01);
  network.pilots = cf::assign_pilots(network);
  return network;
}

void show(const char* name, double value) { std::cout << name << ": " << value << '\n'; }

void run() {
  cf::Network network = road();
  cf::ScheduleOptions options;
  options.method = cf::ScheduleMethod::kOptimal;
  const cf::Schedule best = cf::schedule(network, options);
  show("optimal", best.sum_se);

  cf::EvaluationOptions mmse;
  mmse.processing = cf::Processing::kMmse;
  show("mmse", cf::evaluate(network, best.modes, mmse).sum_se);

  cf::Evaluator evaluator(network, best.modes);
  evaluator.set_mode(0, cf::Mode::kOff);
  show("first AP off", evaluator.se().sum());

  network.gain(1, 2) = -80;
  cf::schedule(network);
}

}  // namespace

int main() {
  std::cout.precision(17);
  try {
    run();
  } catch (const std::invalid_argument& error) {
    std::cout << "refused: " << error.what() << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
