// What each AP adds to each UE's maximum-ratio SINR, in one form for both directions and any
// fading:
//
//   amplitude(k, c) = Σ heard(m, k) sent(m, c)
//   SINR(k) = amplitude(k, k)² / (Σ_{c leak of k} amplitude(k, c)² + Σ noncoherent(m, k)
//                                 + floor(k) + cross(k))
//
// with sums over the APs m that work in k's direction. For an uplink UE,
// cross(k) = Σ heard(m, k)² Σ_{j transmitting} ζ(m, j) radiated(j); for a downlink UE it is 0.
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

/// A half-open range of places.
struct Places {
  int begin = 0;
  int end = 0;
  int size() const { return end - begin; }
};

/// 0 for a UE that no AP serves.
inline double sinr_of(double amplitude, double interference) {
  return interference > 0 ? amplitude * (amplitude / interference) : 0;
}

/// Columns are places: the UEs reordered so that uplink comes first and mates are neighbours.
/// Rows are APs, padded with zeros to simd::padded(M).
class Terms {
 public:
  /// Allocates only when M or K changes, or for more leaks than ever before. Keeps pointers to
  /// both arguments.
  void update(const Network& source, const Estimates& statistics, const Poll& poll = {});

  int num_places() const { return static_cast<int>(ue.size()); }
  int num_rows() const { return static_cast<int>(heard.rows()); }
  Places uplink() const { return {0, num_uplink}; }
  Places downlink() const { return {num_uplink, num_places()}; }
  int num_leaks(int place) const { return sources[place].size() - static_cast<int>(is_iid); }
  /// The column of `sent` for each index below num_leaks(place).
  int leak_column(int place, int index) const {
    const int column = sources[place].begin + index;
    return column + (static_cast<int>(is_iid) & static_cast<int>(column >= place));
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
  std::vector<int> ue;        ///< The UE in each place.
  std::vector<Places> group;  ///< Each place with its mates.
  /// The columns of `sent` that, but for the place itself, are its leaks. i.i.d.: its group.
  std::vector<Places> sources;
  /// Uplink: √(N Eu) α where the AP serves the UE, else 0. Downlink: α.
  Eigen::MatrixXd heard;
  /// Uplink: √(N Eu) α. Downlink: √(N ρ). Unless is_iid, the leaks follow the places.
  Eigen::MatrixXd sent;
  Eigen::MatrixXd noncoherent;
  Eigen::VectorXd floor;         ///< Uplink: 0. Downlink: noise and the UE-UE cross link.
  Eigen::VectorXd uplink_level;  ///< Noise plus all uplink UEs, at each AP.
  Eigen::VectorXd radiated;      ///< P / N0 of each AP while it transmits.
  const Eigen::MatrixXd* ap_ap_gain = nullptr;  ///< Null without that cross link.

 private:
  void assign_places();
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
