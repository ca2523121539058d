// The table of objectives.
#pragma once

#include <vector>

#include "cfduplex/schedule.hpp"
#include "support/table.hpp"

namespace cfduplex {

struct ObjectiveRow {
  Objective id;
  const char* name;
};

inline const std::vector<ObjectiveRow>& objectives() {
  static const std::vector<ObjectiveRow> table = {{Objective::kSum, "sum"},
                                                  {Objective::kProportional, "proportional"},
                                                  {Objective::kMaxMin, "max-min"},
                                                  {Objective::kLeastPower, "least-power"},
                                                  {Objective::kEnergy, "energy"}};
  return table;
}

/// Throws for a value that is not in the table.
inline const char* name_of(Objective objective) {
  return row_with(objectives(), objective, "objective").name;
}

/// Only these suit a scheduler too.
inline bool takes_weights(Objective objective) {
  return objective == Objective::kSum || objective == Objective::kProportional;
}

}  // namespace cfduplex
