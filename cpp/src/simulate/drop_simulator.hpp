#pragma once

#include <cstdint>

#include "cfduplex/simulate.hpp"
#include "drop/drop_generator.hpp"
#include "pilots/pilot_allocator.hpp"
#include "time/pipeline.hpp"

namespace cfduplex {

/// Takes drops of one valid scenario from positions to per-UE SE, reusing its memory.
class DropSimulator {
 public:
  /// The scenario must outlive it. For `complete`, see DropGenerator, and for
  /// `values_schedule` Solver.
  DropSimulator(const Scenario& scenario, bool complete, bool values_schedule = true);

  /// The result is valid until the next call.
  const Drop& run(std::uint64_t seed, std::uint64_t drop, DropStep last_step, const Poll& poll);

 private:
  void assign_pilots(std::uint64_t seed, std::uint64_t drop, const Poll& poll);

  const Scenario& scenario_;
  Positions pilot_cells_;
  DropGenerator generator_;
  PilotAllocator pilots_;
  Pipeline pipeline_;
  Drop drop_;
};

}  // namespace cfduplex
