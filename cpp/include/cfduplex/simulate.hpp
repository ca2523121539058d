// Monte Carlo drops. A drop depends only on the scenario, the seed and its number: its bits are
// the same for any thread count or split into runs on one build, and equal to rounding across
// instruction sets.
#pragma once

#include <cstdint>
#include <functional>

#include "cfduplex/evaluate.hpp"
#include "cfduplex/frame.hpp"
#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/power.hpp"
#include "cfduplex/scenario.hpp"
#include "cfduplex/schedule.hpp"

namespace cfduplex {

inline constexpr int kMaxThreads = 1024;

/// A drawn network, and what solve() makes of it; see Solution.
struct Drop {
  Positions ap_positions_m, ue_positions_m;
  Network network;  ///< With its pilots and its final powers.
  Schedule schedule;
  Evaluation evaluation;
  PowerStatus power = {};
  Frame frame = {};
  TrafficResult traffic = {};
  Airtime airtime = {};
  EnergyUse energy = {};
};

/// The last step of a drop to carry out.
enum class DropStep { kPilots, kPowers, kSe };

/// One drop, with all of ue_ue_gain filled in.
Drop simulate_drop(const Scenario& scenario, std::uint64_t seed, std::uint64_t drop,
                   DropStep last_step = DropStep::kSe, const Poll& poll = {});

struct RunSettings {
  std::uint64_t seed = 0;
  std::uint64_t first_drop = 0;
  std::int64_t drops = 0;
  int threads = 1;
};

/// Receives each finished drop with its index in the run, from several threads at once. The drop
/// is valid during the call only, and its ue_ue_gain is right only in the columns of uplink UEs.
using DropSink = std::function<void(std::int64_t index, const Drop& drop)>;

/// Runs the drops. `poll` is called from the calling thread only.
void simulate(const Scenario& scenario, const RunSettings& run, const DropSink& sink,
              const Poll& poll = {});

}  // namespace cfduplex
