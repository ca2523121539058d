#include "se/closed_form/terms.hpp"

#include <algorithm>
#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {
namespace {

void mask_unserved(const Network& network, int ue, double* column) {
  if (network.serves.size() == 0) return;
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    column[ap] = network.serves(ap, ue) ? column[ap] : 0;
  }
}

}  // namespace

void MrTerms::update(const Network& source, const Estimates& statistics, const Poll& poll) {
  network = &source;
  estimates = &statistics;
  is_iid = source.is_iid();
  num_aps = network->num_aps();
  prelog = network->prelog();
  noise_power = network->noise_power;
  ap_ap_gain = network->ap_ap_gain.size() != 0 ? &network->ap_ap_gain : nullptr;
  own.resizeLike(estimates->gain);
  noncoherent.resizeLike(estimates->gain);
  assign_slots();
  const int columns = is_iid ? num_slots() : std::max<int>(count_columns(), sent.cols());
  sent.resize(num_rows(), columns);
  fill_uplink();
  fill_downlink();
  fill_floor();
  sources = group;
  if (is_iid) return;
  fill_array_noncoherent();
  fill_leaks(poll);
}

void MrTerms::assign_slots() {
  ue.resize(network->num_ues());
  group.resize(network->num_ues());
  num_uplink = static_cast<int>(network->is_uplink.count());
  int next_uplink = 0;
  int next_downlink = num_uplink;
  for (const int index : estimates->by_pilot) {
    const int is_uplink = network->is_uplink[index] ? 1 : 0;
    ue[is_uplink != 0 ? next_uplink : next_downlink] = index;
    next_uplink += is_uplink;
    next_downlink += 1 - is_uplink;
  }
  const auto are_mates = [&](int slot) {
    return slot != num_uplink && network->pilots[ue[slot - 1]] == network->pilots[ue[slot]];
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

void MrTerms::fill_uplink() {
  uplink_level.setOnes(num_rows());
  for (int slot = 0; slot < num_uplink; ++slot) {
    uplink_level += network->ul_power[ue[slot]] * estimates->gain.col(ue[slot]);
  }
  for (int slot = 0; slot < num_uplink; ++slot) {
    const double amplitude = std::sqrt(network->antennas * network->ul_power[ue[slot]]);
    sent.col(slot) = amplitude * estimates->deviation.col(ue[slot]);
    own.col(slot) = sent.col(slot);
    mask_unserved(*network, ue[slot], &own(0, slot));
    noncoherent.col(slot) = own.col(slot).cwiseAbs2().cwiseProduct(uplink_level);
  }
}

void MrTerms::fill_downlink() {
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    own.col(slot) = estimates->deviation.col(ue[slot]);
  }
  radiated.setZero(num_rows());
  if (network->dl_allocation.size() == 0) {
    allocate_by_variance();
  } else {
    allocate_as_given();
  }
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    noncoherent.col(slot) = radiated.cwiseProduct(estimates->gain.col(ue[slot]));
  }
  radiated *= 1 / network->noise_power;
}

void MrTerms::allocate_by_variance() {
  per_ap_.setZero(num_rows());
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    sent.col(slot) = own.col(slot);
    mask_unserved(*network, ue[slot], &sent(0, slot));
    per_ap_ += sent.col(slot).cwiseAbs2();
  }
  radiated.head(num_aps) = network->dl_power;
  const double antennas = network->transmit_antennas();
  for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
    const simd::Pack variance = simd::load(&per_ap_[ap]);
    const simd::Pack power = variance > kSmallestVariance ? simd::load(&radiated[ap]) : 0.0;
    simd::store(&radiated[ap], power);
    simd::store(&per_ap_[ap],
                simd::ratio_or_zero(simd::sqrt(antennas * power), simd::sqrt(variance)));
  }
  for (int slot = num_uplink; slot < num_slots(); ++slot) sent.col(slot).array() *= per_ap_.array();
}

void MrTerms::allocate_as_given() {
  const double antennas = network->transmit_antennas();
  for (int slot = num_uplink; slot < num_slots(); ++slot) {
    sent.col(slot).setZero();
    sent.col(slot).head(num_aps) = network->dl_allocation.col(ue[slot]);
    mask_unserved(*network, ue[slot], &sent(0, slot));
    radiated += sent.col(slot);
    for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
      simd::store(&sent(ap, slot), simd::sqrt(antennas * simd::load(&sent(ap, slot))));
    }
  }
}

void MrTerms::fill_floor() {
  per_ue_.setZero(num_slots());
  if (network->ue_ue_gain.size() != 0) {
    for (int slot = 0; slot < num_uplink; ++slot) {
      per_ue_ += network->ul_power[ue[slot]] * network->ue_ue_gain.col(ue[slot]);
    }
  }
  per_ue_ /= network->noise_power;
  floor.setZero(num_slots());
  for (int slot = num_uplink; slot < num_slots(); ++slot) floor[slot] = 1 + per_ue_[ue[slot]];
}

int MrTerms::count_columns() const {
  int pairs = 0;
  for (const Slots slots : group) pairs += slots.size() - 1;
  return num_slots() + 2 * pairs;
}

// Each sum over UEs of Estimates::spread() is one trace with a sum of matrices, so the cost is
// O(M K N²). The line of sight of a UE's own link is signal, and so is taken out again.
void MrTerms::fill_array_noncoherent() {
  using simd::load;
  using simd::Pack;
  const ArrayEstimates& arrays = estimates->arrays;
  const double antennas = network->antennas;
  for (int first = 0; first < num_aps; first += simd::kLanes) {
    covariance_.assign(arrays.entries(), Pack{});
    for (int slot = 0; slot < num_uplink; ++slot) {
      arrays.add(simd::broadcast(network->ul_power[ue[slot]]), arrays.channel(first, ue[slot]),
                 covariance_.data());
    }
    for (int slot = 0; slot < num_uplink; ++slot) {
      const Pack heard = arrays.trace(arrays.beam(first, ue[slot]), covariance_.data()) -
                         network->ul_power[ue[slot]] * arrays.steady(first, ue[slot]);
      const Pack weight = load(&own(first, slot));
      simd::store(&noncoherent(first, slot), weight * weight * (1.0 + simd::max(heard, Pack{})));
    }
    const auto power = [&](int slot) {
      return load(&sent(first, slot)) * load(&sent(first, slot)) / antennas;
    };
    covariance_.assign(arrays.entries(), Pack{});
    for (int slot = num_uplink; slot < num_slots(); ++slot) {
      arrays.add(power(slot), arrays.beam(first, ue[slot]), covariance_.data());
    }
    for (int slot = num_uplink; slot < num_slots(); ++slot) {
      const Pack heard = arrays.trace(covariance_.data(), arrays.channel(first, ue[slot])) -
                         power(slot) * arrays.steady(first, ue[slot]);
      simd::store(&noncoherent(first, slot), simd::max(heard, Pack{}));
    }
  }
}

void MrTerms::fill_leaks(const Poll& poll) {
  // Toeplitz correlation gives real terms, whose imaginary parts are rounding errors.
  constexpr double kRounding = 1e-10;
  int column = num_slots();
  for (int slot = 0; slot < num_slots(); ++slot) {
    poll();
    sources[slot].begin = column;
    for (int mate = group[slot].begin; mate < group[slot].end; ++mate) {
      if (mate == slot) continue;
      sent.middleCols(column, 2).bottomRows(simd::kPadding).setZero();
      simd::Pack imaginary{};
      for (int first = 0; first < num_aps; first += simd::kLanes) {
        const ComplexPack coherence = estimates->coherence(first, ue[slot], ue[mate]);
        simd::store(&sent(first, column), coherence.re * simd::load(&sent(first, mate)));
        simd::store(&sent(first, column + 1), coherence.im * simd::load(&sent(first, mate)));
        imaginary = simd::max(imaginary, coherence.im * coherence.im);
      }
      column += simd::any_at_least(imaginary, kRounding * kRounding) ? 2 : 1;
    }
    sources[slot].end = column;
  }
}

}  // namespace cfduplex
