#pragma once

#include <algorithm>

#include "cfduplex/evaluate.hpp"
#include "lanes/lane_matrix.hpp"
#include "sampling/strata.hpp"
#include "support/random.hpp"

namespace cfduplex {

/// Where the realizations of an evaluation come from.
struct Draws {
  StreamKey key;
  int realizations = 0;
  const Strata* strata = nullptr;  ///< Null for the sampling "plain".
  bool allows_single = false;      ///< Only with strata.
};

/// Updates `strata` if the options need them. They must outlive the result.
Draws draws_for(const EvaluationOptions& options, Strata& strata, bool allows_single);
/// As if the options were for_scheduling.
Draws scheduling_draws(EvaluationOptions options, Strata& strata, bool allows_single);

/// The random part of the estimates in one direction: for each AP a matrix Z of CN(0, 1) entries
/// with a row per antenna and a column per pilot in use. A draw depends on the key, the strata, the
/// AP and the number of the realization alone.
///
/// With i.i.d. channels every result depends on Z only through ZᴴZ. So with more antennas than
/// pilots, Z is the square triangular factor of that Wishart matrix (Bartlett's decomposition), at
/// a cost that does not depend on the antennas.
struct LaneFading {
  Draws draws;
  int antennas = 0;
  int num_pilots = 0;
  bool is_iid = true;

  bool is_triangular() const { return is_iid && antennas > num_pilots; }
  int num_rows() const { return is_triangular() ? num_pilots : antennas; }
  int size() const { return num_rows() * num_pilots; }
  /// Writes Z row by row, for a register of realizations from `first` on.
  template <class Real>
  void draw(int ap, int first, ComplexOf<Real>* out) const;
  /// The phases e^{iφ} of the AP's lines of sight.
  template <class Real>
  void draw_phases(int ap, int first, int count, ComplexOf<Real>* out) const;
};

}  // namespace cfduplex
