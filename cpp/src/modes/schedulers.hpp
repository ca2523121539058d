// The table of scheduling methods.
#pragma once

#include <vector>

#include "cfduplex/schedule.hpp"
#include "se/prepared.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

class Utility;

struct SchedulingJob {
  const Prepared& prepared;
  const ScheduleOptions& options;
  const Utility& utility;
  const Poll& poll;
  Workspaces& workspaces;

  /// Of the closed form that the modes are chosen on.
  const Terms& terms() const { return prepared.terms(options.evaluation, poll); }
};

struct SchedulingMethod {
  enum Trait : unsigned {
    kTakesObjective = 1U << 0U,     ///< It honours weights and the objective.
    kTakesOff = 1U << 1U,           ///< It honours allow_off.
    kTakesLimits = 1U << 2U,        ///< It honours node_limit and relative_gap.
    kProves = 1U << 3U,             ///< It gives an upper bound.
    kScoresMmse = 1U << 4U,         ///< It can choose on "mmse" too, without clusters.
    kScoresAny = 1U << 5U,          ///< It can choose on every scheme, and a Scenario has it do so.
    kTakesStart = 1U << 6U,         ///< It honours ScheduleOptions::start.
    kPicksRealizations = 1U << 7U,  ///< It chooses on as many as it needs.
  };

  ScheduleMethod id;
  const char* name;
  unsigned traits;
  int max_aps;
  /// Sets result.modes and, with kProves, upper_bound, is_optimal and nodes.
  void (*choose)(const SchedulingJob& job, Schedule& result);

  bool has(Trait trait) const { return (traits & trait) != 0; }
};

const std::vector<SchedulingMethod>& schedulers();
/// Throws for a value that is not in the table.
const SchedulingMethod& scheduler(ScheduleMethod method);

}  // namespace cfduplex
