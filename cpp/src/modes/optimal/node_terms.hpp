// Each UE's SINR as a function of the APs that a node of the search leaves free.
//
// With y(m) = 1 where free AP m works in the UE's direction, and 0 where it does not:
//
//   SINR = S² / D        S = fixed_signal + Σ signal y
//   D = fixed_interference + Σ on_cost y + Σ off_cost (1 − y) + Σ_leaks (fixed_leak + Σ leak y)²
//       + Σ_m Σ_j pickup(m) coupling(m, j) y(m) (1 − y(j))
//
// A leak is the real or the imaginary part of a mate's amplitude, and may have either sign. All
// other terms are at least 0. off_cost and pickup are 0 in the downlink.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "se/closed_form/terms.hpp"

namespace cfduplex {

/// Rounds a guess of y. Takes a double or a pack.
template <class Value>
auto is_likely(Value guess) {
  return guess >= 0.5;
}

/// Rows are the free APs, padded with zeros. Columns are the places of Terms, or leaks.
class NodeTerms {
 public:
  /// The APs that are off in `modes` are the free ones. `guess` says for each AP, from 0 to 1, how
  /// likely it is to receive in the best schedule.
  void update(const Terms& terms, const Modes& modes, const Eigen::VectorXd& guess);

  int num_free() const { return static_cast<int>(aps.size()); }
  int num_rows() const { return static_cast<int>(signal.rows()); }
  int num_places() const { return static_cast<int>(signal.cols()); }
  bool has_cross_link(int place) const { return place < num_uplink && coupling.size() != 0; }

  /// `y` holds 0 or 1 for each row.
  double sinr(int place, const double* y) const;

  std::vector<int> aps;  ///< The network's index of each row.
  int num_uplink = 0;
  Eigen::VectorXd fixed_signal, fixed_interference, fixed_leak;
  Eigen::MatrixXd signal, on_cost, off_cost, pickup, leak;
  std::vector<int> first_leak;  ///< By place, and one more for the end.
  /// (receiver, transmitter) and its transpose, with zero diagonals. Empty without that cross link.
  Eigen::MatrixXd coupling, coupling_transposed;
  Eigen::MatrixXd point;  ///< The guess as each place's y.
  /// y(m) (1 − y(j)) ≥ y(m) − y(j). This is the AP-AP sum with that in place of the pairs that the
  /// guess expects to interfere, and 0 in place of the others, as coefficients of y.
  Eigen::MatrixXd cross_tangent;
  Eigen::MatrixXi ranking;  ///< Each place's rows in falling order of signal / on_cost.

 private:
  void gather_places(const Terms& terms, const Modes& modes);
  void gather_leaks(const Terms& terms, const Modes& modes);
  void add_cross_link(const Terms& terms, const Modes& modes);
  void fill_cross_tangent();
  void rank_rows();

  std::vector<std::pair<double, int>> order_;
  Eigen::VectorXd per_row_;
};

}  // namespace cfduplex
