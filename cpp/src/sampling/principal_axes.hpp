// An estimate is A z, and z ~ CN(0, I) has that law in any basis. Strata help most if the first
// entries of z decide its strength, so each A on a pilot becomes A Q, with Q close to the
// eigenvectors of S = Σ AᴴA over that pilot's UEs:
//
//   Q R = (S / tr S + 0.03 I)⁴
//
// True eigenvectors would jump where eigenvalues meet, and rounding would then change the draws.
#pragma once

#include <cstddef>
#include <vector>

#include "cfduplex/poll.hpp"
#include "sampling/lane_fading.hpp"

namespace cfduplex {

/// The matrices A of one AP. An entry is its real part, followed by its imaginary part.
struct FactorLayout {
  double* data = nullptr;
  std::ptrdiff_t ue_step = 0, row_step = 0, column_step = 0;
};

/// Each SIMD lane holds one pilot.
class PrincipalAxes {
 public:
  /// Whether there are strata, and enough realizations to pay for the work.
  static bool pay(const LaneFading& fading) {
    const Strata* strata = fading.draws.strata;
    return strata != nullptr && fading.antennas > 1 &&
           strata->realizations() >= 2 * std::max(fading.antennas, strata->num_groups());
  }

  /// Pilot p has the UEs from pilot_starts[p] to pilot_starts[p + 1].
  void turn(int antennas, const std::vector<int>& pilot_starts, const FactorLayout& factors,
            const Poll& poll);

 private:
  template <class Move>
  void for_entries(const int* starts, int num_pilots, const FactorLayout& factors,
                   const View& stack, const Move& move) const;
  View find_axes(const View& stack, int depth, const Poll& poll);

  int order_ = 0;
  Buffer<double> stack_buffer_, turned_buffer_, power_buffer_, square_buffer_;
};

}  // namespace cfduplex
