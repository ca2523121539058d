#pragma once

#include <cstdint>

#include "support/random.hpp"

namespace cfduplex {

/// Writes `num_blocks` × kBlockWords samples of CN(0, 1), one per word of the stream from
/// `first_block` on. Each part has variance 1/2.
void complex_gaussians(const StreamKey& key, std::uint64_t first_block, std::int64_t num_blocks,
                       double* real, double* imag);

}  // namespace cfduplex
