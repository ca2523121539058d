// Files that arrive at random and wait in queues, as in 3GPP's FTP model 3 (docs/traffic.md).
#pragma once

#include <Eigen/Core>
#include <array>
#include <string>

namespace cfduplex {

/// Limits of one drop: on its slots, and on the mean number of its files, all of which may wait.
inline constexpr double kMaxSlots = 1e8;
inline constexpr double kMaxFiles = 1e7;
inline constexpr int kMaxPatternSlots = 1000;
inline constexpr double kDefaultBandwidthHz = 20e6;
inline constexpr std::array<int, 3> kDelayPercentiles = {50, 95, 99};

struct Traffic {
  /// Files a second for each UE: uplink, downlink.
  std::array<double, 2> arrival_rate_hz = {};
  double file_bytes = 500'000;
  double duration_s = 10;
  double slot_ms = 0.5;
  double bandwidth_hz = kDefaultBandwidthHz;
  /// TDD repeats these slots: D, U, and S for 10 downlink and 2 uplink symbols of 14. Empty: it
  /// follows the need.
  std::string tdd_pattern;
};

/// A file that is unfinished at the end counts, with its bits and its time so far.
struct TrafficResult {
  Eigen::VectorXi num_files;  ///< (K)
  /// (K) means over each UE's files, and 0 without any.
  Eigen::VectorXd file_throughput_mbps, mean_delay_ms;
  /// At kDelayPercentiles, over all files of a direction, to within 1 %. 0 without any.
  std::array<double, kDelayPercentiles.size()> ul_delay_ms = {}, dl_delay_ms = {};
  double carried_share = 1;  ///< Of the bits that arrived.
  double busy_share = 0;     ///< Of the slots, those in which a UE has bits waiting.
};

void validate(const Traffic& traffic, int num_ues);

}  // namespace cfduplex
