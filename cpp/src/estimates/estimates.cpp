#include "estimates/estimates.hpp"

#include <cmath>
#include <numeric>

#include "support/simd.hpp"

namespace cfduplex {

void Estimates::sort_by_pilot(const Network& network) {
  // The per-cell allocator can raise the pilot length to K in any drop.
  pilot_start_.assign(std::max(network.pilot_length, network.num_ues()) + 1, 0);
  for (const int pilot : network.pilots) ++pilot_start_[pilot + 1];
  std::partial_sum(pilot_start_.begin(), pilot_start_.end(), pilot_start_.begin());
  by_pilot.resize(network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) by_pilot[pilot_start_[network.pilots[ue]]++] = ue;
}

void Estimates::update(const Network& network) {
  const int num_aps = network.num_aps();
  const int num_ues = network.num_ues();
  const int rows = simd::padded(num_aps);
  sort_by_pilot(network);
  gain.resize(rows, num_ues);
  deviation.resize(rows, num_ues);
  gain.topRows(num_aps) = network.gain * (1 / network.noise_power);
  gain.bottomRows(rows - num_aps).setZero();

  const auto energy = [&](int ue) { return network.pilot_length * network.pilot_power[ue]; };
  for (int begin = 0, end = 0; begin < num_ues; begin = end) {
    end = pilot_start_[network.pilots[by_pilot[begin]]];
    for (int ap = 0; ap < rows; ap += simd::kLanes) {
      simd::Pack received = simd::broadcast(1);
      for (int index = begin; index < end; ++index) {
        received += energy(by_pilot[index]) * simd::load(&gain(ap, by_pilot[index]));
      }
      const simd::Pack scale = 1.0 / simd::sqrt(received);
      for (int index = begin; index < end; ++index) {
        const int ue = by_pilot[index];
        simd::store(&deviation(ap, ue), simd::load(&gain(ap, ue)) * scale);
      }
    }
  }
  for (int ue = 0; ue < num_ues; ++ue) deviation.col(ue) *= std::sqrt(energy(ue));
}

}  // namespace cfduplex
