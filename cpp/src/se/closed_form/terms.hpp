// What each AP adds to each UE's maximum-ratio SINR, in one form for both directions and any
// fading:
//
//   amplitude(k, c) = Σ own(m, k) sent(m, c)
//   SINR(k) = amplitude(k, k)² / (Σ_{c leak of k} amplitude(k, c)² + Σ noncoherent(m, k)
//                                 + floor(k) + cross(k))
//
// with sums over the APs m that work in k's direction. For an uplink UE,
// cross(k) = Σ own(m, k)² Σ_{j transmitting} ζ(m, j) radiated(j); for a downlink UE it is 0.
// All terms are relative to the noise, so the user's unit of power does not matter.
//
// A leak is a column of `sent`. With i.i.d. fading, k's leaks are the columns of its mates.
// Otherwise mate n arrives as sent(m, n) × Estimates::coherence(m, k, n), and the real and the
// imaginary part of that are further columns, which belong to k alone and can be negative.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"
#include "estimates/estimates.hpp"

namespace cfduplex {

/// A half-open range of slots.
struct Slots {
  int begin = 0;
  int end = 0;
  int size() const { return end - begin; }
};

/// 0 for a UE that no AP serves.
inline double sinr_of(double amplitude, double interference) {
  return interference > 0 ? amplitude * (amplitude / interference) : 0;
}

/// Columns are slots: the UEs reordered so that uplink comes first and mates are neighbours.
/// Rows are APs, padded with zeros to simd::padded(M).
class MrTerms {
 public:
  /// Allocates only when M or K changes, or for more leaks than ever before. Keeps pointers to
  /// both arguments.
  void update(const Network& source, const Estimates& statistics, const Poll& poll = {});

  int num_slots() const { return static_cast<int>(ue.size()); }
  int num_rows() const { return static_cast<int>(own.rows()); }
  Slots uplink() const { return {0, num_uplink}; }
  Slots downlink() const { return {num_uplink, num_slots()}; }
  int num_leaks(int slot) const { return sources[slot].size() - static_cast<int>(is_iid); }
  /// The column of `sent` for each index below num_leaks(slot).
  int leak_column(int slot, int index) const {
    const int column = sources[slot].begin + index;
    return column + (static_cast<int>(is_iid) & static_cast<int>(column >= slot));
  }
  /// Interference at `receiver`, relative to the noise, while `transmitter` is on.
  double coupling(int receiver, int transmitter) const {
    return ap_ap_gain != nullptr ? (*ap_ap_gain)(receiver, transmitter) * radiated[transmitter] : 0;
  }

  const Network* network = nullptr;
  const Estimates* estimates = nullptr;
  bool is_iid = true;
  int num_aps = 0;
  int num_uplink = 0;
  double prelog = 0;
  double noise_power = 0;
  std::vector<int> ue;       ///< The UE in each slot.
  std::vector<Slots> group;  ///< Each slot with its mates.
  /// The columns of `sent` that, but for the slot itself, are its leaks. i.i.d.: its group.
  std::vector<Slots> sources;
  /// Uplink: √(N Eu) α where the AP serves the UE, else 0. Downlink: α.
  Eigen::MatrixXd own;
  /// Uplink: √(N Eu) α. Downlink: √(N ρ). Unless is_iid, the leaks follow the slots.
  Eigen::MatrixXd sent;
  Eigen::MatrixXd noncoherent;
  Eigen::VectorXd floor;         ///< Uplink: 0. Downlink: noise and the UE-UE cross link.
  Eigen::VectorXd uplink_level;  ///< Noise plus all uplink UEs, at each AP.
  Eigen::VectorXd radiated;      ///< P / N0 of each AP while it transmits.
  const Eigen::MatrixXd* ap_ap_gain = nullptr;  ///< Null without that cross link.

 private:
  void assign_slots();
  void fill_uplink();
  void fill_downlink();
  void allocate_by_variance();
  void allocate_as_given();
  void fill_floor();
  int count_columns() const;
  void fill_array_noncoherent();
  void fill_leaks(const Poll& poll);

  Eigen::VectorXd per_ap_;
  Eigen::VectorXd per_ue_;
  std::vector<simd::Pack> covariance_;
};

}  // namespace cfduplex
