#include "se/mr.hpp"

#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void MrClosedForm::evaluate(const MrTerms& terms, const Modes& modes, Evaluation& result) {
  read_modes(terms, modes);
  result.sinr.resize(terms.num_slots());
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    result.sinr[terms.ue[slot]] = sinr(terms, slot);
  }
  result.radiated_power =
      terms.noise_power * terms.radiated.cwiseProduct(transmitting_).head(terms.num_aps);
  fill_se_from_sinr(terms.prelog, result);
}

void MrClosedForm::read_modes(const MrTerms& terms, const Modes& modes) {
  receiving_.setZero(terms.num_rows());
  transmitting_.setZero(terms.num_rows());
  cross_level_.setZero(terms.num_rows());
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    const auto bits = static_cast<unsigned char>(modes[ap]);
    receiving_[ap] = bits & 1U;
    transmitting_[ap] = bits >> 1U;
  }
  if (terms.ap_ap_gain == nullptr) return;
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    if (!transmits(modes[ap])) continue;
    cross_level_.head(terms.num_aps) += terms.radiated[ap] * terms.ap_ap_gain->col(ap);
  }
}

double MrClosedForm::sinr(const MrTerms& terms, int slot) const {
  const bool is_uplink = slot < terms.num_uplink;
  const double* active = is_uplink ? receiving_.data() : transmitting_.data();
  const double cross_link_counts = is_uplink ? 1 : 0;
  Pack signal{};
  Pack noncoherent{};
  for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
    const Pack own = load(active + ap) * load(&terms.own(ap, slot));
    signal += own * load(&terms.sent(ap, slot));
    noncoherent += load(active + ap) * load(&terms.noncoherent(ap, slot)) +
                   cross_link_counts * own * own * load(&cross_level_[ap]);
  }
  double interference = terms.floor[slot] + simd::sum(noncoherent);
  for (int mate = terms.group[slot].begin; mate < terms.group[slot].end; ++mate) {
    if (mate == slot) continue;
    Pack leak{};
    for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
      leak += load(active + ap) * load(&terms.own(ap, slot)) * load(&terms.sent(ap, mate));
    }
    const double amplitude = simd::sum(leak);
    interference += amplitude * amplitude;
  }
  return sinr_of(simd::sum(signal), interference);
}

void fill_se_from_sinr(double prelog, Evaluation& result) {
  const auto num_ues = static_cast<int>(result.sinr.size());
  result.se.resize(num_ues);
  const double bits_per_nat = prelog / std::log(2.0);
  for (int first = 0; first < num_ues; first += kLanes) {
    const int count = num_ues - first;
    simd::store_first(count, &result.se[first],
                      bits_per_nat * simd::log1p(simd::load_first(count, &result.sinr[first])));
  }
  result.sum_se = result.se.sum();
  result.se_error.setZero(num_ues);
  result.sum_se_error = 0;
}

}  // namespace cfduplex
