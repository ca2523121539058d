#pragma once

#include <cstdint>
#include <functional>

#include "cfduplex/poll.hpp"

namespace cfduplex {

/// Does one item. It may keep a workspace, since it stays on one thread.
using Worker = std::function<void(std::int64_t item, const Poll& poll)>;

/// Runs items 0 to count − 1 on up to `threads` threads, the caller's included, each with a worker
/// of its own. `poll` runs on the caller's thread only. The first exception stops all threads and
/// is rethrown. Threads live for this call alone, so forking between calls is safe.
void parallel_for(std::int64_t count, int threads, const std::function<Worker()>& make_worker,
                  const Poll& poll);

}  // namespace cfduplex
