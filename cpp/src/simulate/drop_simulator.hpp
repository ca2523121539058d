#pragma once

#include <cstdint>

#include "cfduplex/simulate.hpp"
#include "drop/drop_generator.hpp"
#include "modes/scheduler.hpp"
#include "pilots/pilot_allocator.hpp"
#include "powers/alternation.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {

/// Takes drops of one valid scenario from positions to per-UE SE, reusing its memory.
class DropSimulator {
 public:
  /// The scenario must outlive it. For `complete`, see DropGenerator.
  DropSimulator(const Scenario& scenario, bool complete);

  /// The result is valid until the next call.
  const Drop& run(std::uint64_t seed, std::uint64_t drop, DropStep last_step, const Poll& poll);

 private:
  void assign_pilots(std::uint64_t seed, std::uint64_t drop, const Poll& poll);
  void set_starting_powers();
  void weigh_ues();
  void choose_modes(const Poll& poll);
  void optimize_powers(const Poll& poll);
  void split_time();

  const Scenario& scenario_;
  ScheduleOptions scheduling_;
  EvaluationOptions evaluation_;
  Positions pilot_cells_;
  DropGenerator generator_;
  PilotAllocator pilots_;
  Prepared prepared_;
  Scheduler scheduler_;
  PowerOptions power_;
  Eigen::VectorXd ul_budget_, per_ue_, per_ap_;
  PowerOptimizer optimizer_;
  Alternation alternation_;
  SeCalculator se_;
  Drop drop_;
};

}  // namespace cfduplex
