#pragma once

#include "cfduplex/evaluate.hpp"
#include "se/mmse_rzf/downlink.hpp"
#include "se/mmse_rzf/uplink.hpp"
#include "se/prepared.hpp"
#include "se/schemes.hpp"

namespace cfduplex {

/// Throws if the network has something that MMSE processing cannot honour.
void check_mmse_support(const Network& network);

/// Per-UE SE with MMSE combining and RZF or multi-cell MMSE precoding (docs/mmse.md). Its
/// workspaces only grow, and not with the number of realizations.
class MmseSampler {
 public:
  /// The first step of evaluate(), which refuses what is too large.
  void plan(const SeJob& job);
  void evaluate(const SeJob& job, Evaluation& result);

 private:
  void check_size(const mmse::Side& side, const Modes& modes);

  Strata strata_;
  mmse::Side downlink_ues_, uplink_ues_;
  mmse::FilterPlanner planner_;
  BothPrecisions<mmse::FilterSolver> solvers_;
  mmse::Downlink downlink_;
  mmse::Uplink uplink_;
};

}  // namespace cfduplex
