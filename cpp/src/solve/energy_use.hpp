#pragma once

#include "solve/solver.hpp"

namespace cfduplex {

/// Of a solution at its SE, whether of one slot, a frame or traffic. `options` has an energy model.
EnergyUse energy_use(const SolveOptions& options, const UeOrder& order, SolutionRef solution);

}  // namespace cfduplex
