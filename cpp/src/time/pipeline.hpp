#pragma once

#include "solve/solver.hpp"
#include "time/frame_planner.hpp"
#include "time/traffic_simulator.hpp"

namespace cfduplex {

/// Takes networks to their SE over time: that of one slot for ever, of a frame, or of traffic.
class Pipeline {
 public:
  /// The arguments of both are those of Solver.
  explicit Pipeline(const SolveOptions& options, bool values_schedule = true)
      : solver_(options, values_schedule) {}
  void run(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
           SolutionRef solution, const Estimates* known = nullptr);

  Solver& solver() { return solver_; }

 private:
  Solver solver_;
  FramePlanner frames_;
  TrafficSimulator traffic_;
};

}  // namespace cfduplex
