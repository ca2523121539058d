#pragma once

#include <algorithm>

#include "lanes/lane_matrix.hpp"
#include "support/random.hpp"

namespace cfduplex {

/// The sequence of an AP's stream that holds the phases of its lines of sight.
inline constexpr std::uint64_t kPhaseSequence = 1;

/// The random part of the estimates in one direction: for each AP a matrix Z of CN(0, 1) entries
/// with a row per antenna and a column per pilot in use. A draw depends on the key, the AP and the
/// number of the realization alone.
///
/// With i.i.d. channels every result depends on Z only through ZᴴZ. So with more antennas than
/// pilots, Z is the square triangular factor of that Wishart matrix (Bartlett's decomposition), at
/// a cost that does not depend on the antennas.
struct LaneFading {
  StreamKey key;
  int antennas = 0;
  int num_pilots = 0;
  bool is_iid = true;

  bool is_triangular() const { return is_iid && antennas > num_pilots; }
  int num_rows() const { return is_triangular() ? num_pilots : antennas; }
  int size() const { return num_rows() * num_pilots; }
  /// Writes Z row by row, for the kLanes realizations from `first` on.
  void draw(int ap, int first, Complex* out) const;
};

}  // namespace cfduplex
