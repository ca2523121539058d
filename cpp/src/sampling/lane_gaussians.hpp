#pragma once

#include <cstdint>

#include "lanes/lane_matrix.hpp"
#include "support/random.hpp"

namespace cfduplex {

/// One of a stream's many sequences of CN(0, 1) samples, for kLanes realizations.
///
/// The Box-Muller transform runs in single precision, which doubles its lanes and shortens its
/// series. Samples have about seven digits, and |z|² reaches 22. The
/// samples are the same bits on every instruction set.
struct LaneGaussians {
  StreamKey key;
  int first_realization = 0;  ///< A multiple of kLanes.
  int ap = 0;

  /// Writes the first `count` samples of the sequence with that number.
  void draw(std::uint64_t sequence, int count, Complex* out) const;
  /// The same samples, scaled to magnitude 1: uniform phases e^{iφ}.
  void draw_phases(std::uint64_t sequence, int count, Complex* out) const;
};

/// The transform alone: the sample whose radius and phase come from these bits, in every lane.
Complex gaussian_of(std::uint32_t radius_bits, std::uint32_t phase_bits);

}  // namespace cfduplex
