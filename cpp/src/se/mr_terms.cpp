#include "se/mr_terms.hpp"

#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {
namespace {

/// Below this a sum of variances has lost its precision to underflow and counts as zero.
constexpr double kSmallestVariance = 1e-290;

void mask_unserved(const Network& network, int ue, double* column) {
  if (network.serves.size() == 0) return;
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    column[ap] = network.serves(ap, ue) ? column[ap] : 0;
  }
}

}  // namespace

void MrTerms::update(const Network& network, const Estimates& estimates) {
  num_aps = network.num_aps();
  prelog = network.prelog();
  noise_power = network.noise_power;
  ap_ap_gain = network.ap_ap_gain.size() != 0 ? &network.ap_ap_gain : nullptr;
  own.resizeLike(estimates.gain);
  sent.resizeLike(estimates.gain);
  noncoherent.resizeLike(estimates.gain);
  assign_slots(network, estimates);
  fill_uplink(network, estimates);
  fill_downlink(network, estimates);
  fill_floor(network);
}

void MrTerms::assign_slots(const Network& network, const Estimates& estimates) {
  ue.resize(network.num_ues());
  group.resize(network.num_ues());
  num_uplink = static_cast<int>(network.is_uplink.count());
  int next_uplink = 0;
  int next_downlink = num_uplink;
  for (const int index : estimates.by_pilot) {
    const int is_uplink = network.is_uplink[index] ? 1 : 0;
    ue[is_uplink != 0 ? next_uplink : next_downlink] = index;
    next_uplink += is_uplink;
    next_downlink += 1 - is_uplink;
  }
  const auto are_mates = [&](int slot) {
    return slot != num_uplink && network.pilots[ue[slot - 1]] == network.pilots[ue[slot]];
  };
  const int last = num_slots() - 1;
  group[0].begin = 0;
  group[last].end = last + 1;
  for (int slot = 1; slot <= last; ++slot) {
    group[slot].begin = are_mates(slot) ? group[slot - 1].begin : slot;
  }
  for (int slot = last; slot > 0; --slot) {
    group[slot - 1].end = group[slot].begin != slot ? group[slot].end : slot;
  }
}

void MrTerms::fill_uplink(const Network& network, const Estimates& estimates) {
  uplink_level.setOnes(num_rows());
  for (int slot = 0; slot < num_uplink; ++slot) {
    uplink_level += network.ul_power[ue[slot]] * estimates.gain.col(ue[slot]);
  }
  for (int slot = 0; slot < num_uplink; ++slot) {
    const double amplitude = std::sqrt(network.antennas * network.ul_power[ue[slot]]);
    sent.col(slot) = amplitude * estimates.deviation.col(ue[slot]);
    own.col(slot) = sent.col(slot);
    mask_unserved(network, ue[slot], &own(0, slot));
    noncoherent.col(slot) = own.col(slot).cwiseAbs2().cwiseProduct(uplink_level);
  }
}

void MrTerms::fill_downlink(const Network& network, const Estimates& estimates) {
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    own.col(slot) = estimates.deviation.col(ue[slot]);
  }
  radiated.setZero(num_rows());
  if (network.dl_allocation.size() == 0) {
    allocate_by_variance(network);
  } else {
    allocate_as_given(network);
  }
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    noncoherent.col(slot) = radiated.cwiseProduct(estimates.gain.col(ue[slot]));
  }
  radiated *= 1 / network.noise_power;
}

void MrTerms::allocate_by_variance(const Network& network) {
  per_ap_.setZero(num_rows());
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    sent.col(slot) = own.col(slot);
    mask_unserved(network, ue[slot], &sent(0, slot));
    per_ap_ += sent.col(slot).cwiseAbs2();
  }
  radiated.head(num_aps) = network.dl_power;
  const double antennas = network.transmit_antennas();
  for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
    const simd::Pack variance = simd::load(&per_ap_[ap]);
    const simd::Pack power = variance > kSmallestVariance ? simd::load(&radiated[ap]) : 0.0;
    simd::store(&radiated[ap], power);
    simd::store(&per_ap_[ap],
                simd::ratio_or_zero(simd::sqrt(antennas * power), simd::sqrt(variance)));
  }
  for (int slot = num_uplink; slot < num_slots(); ++slot) sent.col(slot).array() *= per_ap_.array();
}

void MrTerms::allocate_as_given(const Network& network) {
  const double antennas = network.transmit_antennas();
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    sent.col(slot).setZero();
    sent.col(slot).head(num_aps) = network.dl_allocation.col(ue[slot]);
    mask_unserved(network, ue[slot], &sent(0, slot));
    radiated += sent.col(slot);
    for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
      simd::store(&sent(ap, slot), simd::sqrt(antennas * simd::load(&sent(ap, slot))));
    }
  }
}

void MrTerms::fill_floor(const Network& network) {
  per_ue_.setZero(num_slots());
  if (network.ue_ue_gain.size() != 0) {
    for (int slot = 0; slot < num_uplink; ++slot) {
      per_ue_ += network.ul_power[ue[slot]] * network.ue_ue_gain.col(ue[slot]);
    }
  }
  per_ue_ /= network.noise_power;
  floor.setZero(num_slots());
  for (int slot = num_uplink; slot < num_slots(); ++slot) floor[slot] = 1 + per_ue_[ue[slot]];
}

}  // namespace cfduplex
