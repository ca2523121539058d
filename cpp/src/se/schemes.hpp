// The table of processing schemes.
#pragma once

#include <vector>

#include "cfduplex/evaluate.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

struct Prepared;

struct SeJob {
  const Prepared& prepared;
  const Modes& modes;
  const EvaluationOptions& options;
  const Poll& poll;
  Workspaces& workspaces;
};

struct Scheme {
  enum Trait : unsigned {
    kSampled = 1U << 0U,              ///< It draws channel realizations.
    kMaximumRatio = 1U << 1U,         ///< The MR closed forms describe it, so power control does.
    kTakesLsfd = 1U << 2U,            ///< The APs' uplink signals can be weighted.
    kTakesAllocation = 1U << 3U,      ///< It honours Network::dl_allocation.
    kTakesRegularization = 1U << 4U,  ///< It honours EvaluationOptions::regularization.
  };

  Processing id;
  const char* name;
  unsigned traits;
  void (*evaluate)(const SeJob& job, Evaluation& result);
  /// Throws, without the work, what evaluate would throw for the size of the job. May be null.
  void (*check)(const SeJob& job) = nullptr;

  bool has(Trait trait) const { return (traits & trait) != 0; }
};

/// Maximum ratio in closed form without LSFD, which every scheduler can choose on.
inline bool is_plain_closed_form(const EvaluationOptions& options) {
  return options.processing == Processing::kMr && !options.lsfd;
}

const std::vector<Scheme>& schemes();
/// Throws for a value that is not in the table.
const Scheme& scheme(Processing processing);

}  // namespace cfduplex
