#pragma once

#include <cmath>
#include <limits>

#include "solve/solver.hpp"

namespace cfduplex {

/// Sums up the slots of a frame, or of traffic, into a solution. The caller adds the SEs.
class TimeMean {
 public:
  TimeMean(const Prepared& prepared, SolutionRef solution) : prepared_(prepared), to_(solution) {
    const Network& network = *prepared.network;
    clear(network, to_.evaluation);
    to_.schedule.modes.assign(network.num_aps(), Mode::kOff);
    to_.airtime.aps.setZero(network.num_aps());
    to_.airtime.ues.setZero(network.num_ues());
  }

  void add(double share, const Modes& modes, const Flags& active, const Eigen::VectorXd& radiated) {
    to_.evaluation.radiated_power += share * radiated;
    to_.airtime.aps.array() += share * (radiated.array() > 0).cast<double>();
    to_.airtime.ues.array() += share * active.cast<double>();
    Mode* all = to_.schedule.modes.data();
    for (std::size_t ap = 0; ap < modes.size(); ++ap) {
      all[ap] = static_cast<Mode>(static_cast<unsigned char>(all[ap]) |
                                  static_cast<unsigned char>(modes[ap]));
    }
  }

  void finish(const ScheduleOptions& scheduling) {
    Evaluation& mean = to_.evaluation;
    const Eigen::VectorXd& sending = to_.airtime.aps;
    mean.radiated_power =
        (sending.array() > 0).select(mean.radiated_power.cwiseQuotient(sending), 0);
    mean.sinr = (mean.se.array() * std::log(2.0) / prepared_.network->prelog()).expm1();
    mean.sum_se = mean.se.sum();
    to_.schedule.upper_bound = std::numeric_limits<double>::infinity();
    report(prepared_.order, mean, scheduling, to_.schedule);
  }

 private:
  const Prepared& prepared_;
  SolutionRef to_;
};

}  // namespace cfduplex
