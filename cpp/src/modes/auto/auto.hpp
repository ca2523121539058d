// The scheduler `auto`: the best method at hand for the scheme and the size. It promises quality,
// and no particular modes.
//
// On a plain closed form it is `flip`. Otherwise it flips on frozen moments (se/frozen), from the
// same starts. Those of a centralized scheme are rough, so true evaluations pick among the results.
#pragma once

#include "modes/schedulers.hpp"

namespace cfduplex {

void choose_automatically(const SchedulingJob& job, Modes& modes);

}  // namespace cfduplex
