// What each AP adds to each UE's SINR under a closed-form scheme (moments/moments.hpp), in one form
// for both directions and any fading:
//
//   amplitude(k, c) = Σ heard(m, k) sent(m, c)
//   SINR(k) = amplitude(k, k)² / (Σ_{c leak of k} amplitude(k, c)² + Σ noncoherent(m, k)
//                                 + floor(k) + cross(k))
//
// with sums over the APs m that work in k's direction. For an uplink UE,
// cross(k) = Σ heard(m, k)² Σ_{j transmitting} ζ(m, j) radiated(j); for a downlink UE it is 0.
// All terms are relative to the noise, so the user's unit of power does not matter.
//
// A leak is a column of `sent`. In the product form, k's leaks are the columns of its mates.
// Otherwise mate n arrives as sent(m, n) × Moments::coherence(m, k, n), and the real and the
// imaginary part of that are further columns, which belong to k alone and can be negative.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"
#include "moments/moments.hpp"

namespace cfduplex {

/// 0 for a UE that no AP serves.
inline double sinr_of(double amplitude, double interference) {
  return interference > 0 ? amplitude * (amplitude / interference) : 0;
}

/// Columns are places. Rows are APs, padded with zeros to simd::padded(M).
class Terms : public UeOrder {
 public:
  Terms() = default;
  Terms(const Terms&) = delete;
  Terms& operator=(const Terms&) = delete;
  ~Terms() = default;

  /// Allocates only when the sizes change, or for more leaks than ever before. Keeps pointers to
  /// the network and its estimates. `floors` is that of Prepared.
  void update(const MomentJob& job, MomentRule rule, const Eigen::VectorXd& floors);

  int num_rows() const { return static_cast<int>(heard.rows()); }
  int num_leaks(int place) const { return sources[place].size() - static_cast<int>(is_product); }
  /// The column of `sent` for each index below num_leaks(place).
  int leak_column(int place, int index) const {
    const int column = sources[place].begin + index;
    return column + (static_cast<int>(is_product) & static_cast<int>(column >= place));
  }
  /// Interference at `receiver`, relative to the noise, while `transmitter` is on.
  double coupling(int receiver, int transmitter) const {
    return ap_ap_gain != nullptr ? (*ap_ap_gain)(receiver, transmitter) * radiated[transmitter] : 0;
  }

  // What kernels assume of a scheme, for their assertions.
  /// In the uplink, heard² and heard × sent are the same, and no more than `noncoherent`.
  bool has_matched_weights() const;
  /// In the product form no leak is negative, and each uplink `noncoherent` is heard² ×
  /// uplink_level. True of any other form.
  bool is_sound_product() const;

  const Network* network = nullptr;
  Moments moments;
  bool is_product = true;
  int num_aps = 0;
  double prelog = 0;
  double noise_power = 0;
  /// The columns of `sent` that, but for the place itself, are its leaks. Product form: its group.
  std::vector<Places> sources;
  /// Uplink: √(g Eu) where the AP serves the UE, else 0. Downlink: the deviation.
  Eigen::MatrixXd heard;
  /// Uplink: √(g Eu). Downlink: √(array gain × ρ). Unless is_product, the leaks follow the places.
  Eigen::MatrixXd sent;
  Eigen::MatrixXd noncoherent;
  Eigen::VectorXd floor;         ///< Uplink: 0. Downlink: noise and the UE-UE cross link.
  Eigen::VectorXd uplink_level;  ///< Noise plus all uplink UEs' common spread, at each AP.
  Eigen::VectorXd radiated;      ///< P / N0 of each AP while it transmits.
  const Eigen::MatrixXd* ap_ap_gain = nullptr;  ///< Null without that cross link.

 private:
  void fill_uplink();
  void fill_downlink();
  void allocate_by_variance();
  void allocate_as_given();
  int count_columns() const;
  void fill_array_noncoherent();
  void fill_leaks(const Poll& poll);

  Eigen::VectorXd per_ap_;
  std::vector<simd::Pack> covariance_;
};

}  // namespace cfduplex
