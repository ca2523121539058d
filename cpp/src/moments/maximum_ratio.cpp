// Maximum ratio: the filter is the channel estimate. With i.i.d. fading,
//
//   g = N α_k²        μ = N α_k α_n        t = g β_n
#include "moments/moments.hpp"

namespace cfduplex {

void maximum_ratio_moments(const MomentJob& job, Moments& moments) {
  const Network& network = job.network;
  moments.receive_gain.setConstant(job.estimates.gain.rows(), network.antennas);
  moments.receive_gain.head(network.ap_antennas.size()) = network.ap_antennas.cast<double>();
  moments.transmit_gain = moments.receive_gain;
  if (network.tx_antennas) moments.transmit_gain.setConstant(*network.tx_antennas);
  moments.deviation = &job.estimates.deviation;
  moments.common_spread = &job.estimates.gain;
  moments.arrays = network.is_iid() ? nullptr : &job.estimates.arrays;
}

}  // namespace cfduplex
