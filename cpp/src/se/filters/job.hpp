// What the local and the centralized schemes have in common.
#pragma once

#include <vector>

#include "sampling/means.hpp"
#include "se/filters/direction.hpp"

namespace cfduplex::filters {

// Workspaces are counted at the widest registers, so that the limit is the same on every processor.
inline constexpr double kPackBytes = sizeof(double) * simd::kPadding;
/// One statistic in all blocks, or in all versions.
inline constexpr double kStatisticBytes = sizeof(double) * kGroups + 2 * kPackBytes;

struct Job {
  Direction& direction;
  const Sampling& sampling;
  const Poll& poll;
  /// By UE of the network: log(1 + SINR). It starts at 0.
  std::vector<Replicates>& nats;
  /// By AP: the mean radiated power. It starts at 0; the downlink sets it and the uplink reads it.
  std::vector<Replicates>& power;
};

/// W / N0: the noise and the AP-AP cross link at a receiving AP.
inline double white_level(const Job& job, int ap) {
  const Network& network = job.direction.network();
  double cross = 0;
  for (int sender = 0; sender < network.ap_ap_gain.cols(); ++sender) {
    cross += network.ap_ap_gain(ap, sender) * full_sample(job.power[sender]);
  }
  return 1 + cross / network.noise_power;
}

/// Records a downlink UE's SINR. The two powers are in `unit`, times the UE's weight.
inline void record_downlink(const Job& job, int index, int version, double unit, Pack signal,
                            Pack interference) {
  const double scale = unit / job.direction.weight(index);
  const Pack sinr = scale * signal / (scale * interference + job.direction.floor(index));
  store_version(version, simd::log1p(sinr), job.nats[job.direction.ue(index)]);
}

}  // namespace cfduplex::filters
