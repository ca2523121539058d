// The scheduler `flip`. From the direction of each AP's strongest UE it takes the APs in turn and
// keeps each flip that raises the score, until none does.
//
// Under a strong AP-AP link nearly all APs should go one way, and no single flip leads there. So it
// also descends from all-uplink and from all-downlink, where those are not far behind to begin
// with.
#pragma once

#include "modes/schedulers.hpp"

namespace cfduplex {

/// A one-way start is tried if its weighted sum SE exceeds this share of the best schedule's.
inline constexpr double kPromisingShare = 0.75;

/// The first start: the given one, or the direction of each AP's strongest UE.
void choose_start(const SchedulingJob& job, Modes& modes);

/// Chooses on the scheme of job.options.evaluation. Returns the score of the modes.
double choose_by_flips(const SchedulingJob& job, Modes& modes);

}  // namespace cfduplex
