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

void Terms::update(const MomentJob& job, MomentRule rule, const Eigen::VectorXd& floors) {
  static_cast<UeOrder&>(*this) = job.order;
  rule(job, moments);
  network = &job.network;
  is_product = moments.is_product();
  num_aps = network->num_aps();
  prelog = network->prelog();
  noise_power = network->noise_power;
  ap_ap_gain = network->ap_ap_gain.size() != 0 ? &network->ap_ap_gain : nullptr;
  heard.resize(simd::padded(num_aps), num_places());
  noncoherent.resizeLike(heard);
  const int columns = is_product ? num_places() : std::max<int>(count_columns(), sent.cols());
  sent.resize(num_rows(), columns);
  fill_uplink();
  fill_downlink();
  floor = floors;
  sources = group;
  if (is_product) return;
  fill_array_noncoherent();
  fill_leaks(job.poll);
}

bool Terms::has_matched_weights() const {
  const auto weights = heard.leftCols(num_uplink).array();
  return (weights == 0 || weights == sent.leftCols(num_uplink).array()).all() &&
         (weights.square() <= noncoherent.leftCols(num_uplink).array() * (1 + 1e-9) + 1e-300).all();
}

bool Terms::is_sound_product() const {
  if (!is_product) return true;
  const auto expected =
      heard.leftCols(num_uplink).array().square().colwise() * uplink_level.array();
  return (heard.array() >= 0).all() && (sent.array() >= 0).all() &&
         (noncoherent.leftCols(num_uplink).array() == expected).all();
}

void Terms::fill_uplink() {
  uplink_level.setOnes(num_rows());
  for (int place = 0; place < num_uplink; ++place) {
    uplink_level += network->ul_power[ue[place]] * moments.common_spread->col(ue[place]);
  }
  per_ap_ = moments.receive_gain.cwiseSqrt();
  for (int place = 0; place < num_uplink; ++place) {
    const double amplitude = std::sqrt(network->ul_power[ue[place]]);
    sent.col(place) = (amplitude * per_ap_).cwiseProduct(moments.deviation->col(ue[place]));
    heard.col(place) = sent.col(place);
    mask_unserved(*network, ue[place], &heard(0, place));
    noncoherent.col(place) = heard.col(place).cwiseAbs2().cwiseProduct(uplink_level);
  }
}

void Terms::fill_downlink() {
  for (int place = num_uplink; place < num_places(); ++place) {
    heard.col(place) = moments.deviation->col(ue[place]);
  }
  radiated.setZero(num_rows());
  if (network->dl_allocation.size() == 0) {
    allocate_by_variance();
  } else {
    allocate_as_given();
  }
  for (int place = num_uplink; place < num_places(); ++place) {
    noncoherent.col(place) = radiated.cwiseProduct(moments.common_spread->col(ue[place]));
  }
  radiated *= 1 / network->noise_power;
}

void Terms::allocate_by_variance() {
  per_ap_.setZero(num_rows());
  for (int place = num_uplink; place < num_places(); ++place) {
    sent.col(place) = heard.col(place);
    mask_unserved(*network, ue[place], &sent(0, place));
    per_ap_ += sent.col(place).cwiseAbs2();
  }
  radiated.head(num_aps) = network->dl_power;
  for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
    const simd::Pack variance = simd::load(&per_ap_[ap]);
    const simd::Pack power = variance > kSmallestVariance ? simd::load(&radiated[ap]) : 0.0;
    const simd::Pack antennas = simd::load(&moments.transmit_gain[ap]);
    simd::store(&radiated[ap], power);
    simd::store(&per_ap_[ap],
                simd::ratio_or_zero(simd::sqrt(antennas * power), simd::sqrt(variance)));
  }
  for (int place = num_uplink; place < num_places(); ++place)
    sent.col(place).array() *= per_ap_.array();
}

void Terms::allocate_as_given() {
  for (int place = num_uplink; place < num_places(); ++place) {
    sent.col(place).setZero();
    sent.col(place).head(num_aps) = network->dl_allocation.col(ue[place]);
    mask_unserved(*network, ue[place], &sent(0, place));
    radiated += sent.col(place);
    for (int ap = 0; ap < num_rows(); ap += simd::kLanes) {
      const simd::Pack antennas = simd::load(&moments.transmit_gain[ap]);
      simd::store(&sent(ap, place), simd::sqrt(antennas * simd::load(&sent(ap, place))));
    }
  }
}

int Terms::count_columns() const {
  int pairs = 0;
  for (const Places places : group) pairs += places.size() - 1;
  return num_places() + 2 * pairs;
}

// Each sum over UEs of Moments::spread() is one trace with a sum of matrices, so the cost is
// O(M K N²). The line of sight of a UE's own link is signal, and so is taken out again.
void Terms::fill_array_noncoherent() {
  using simd::load;
  using simd::Pack;
  const ArrayEstimates& arrays = *moments.arrays;
  for (int first = 0; first < num_aps; first += simd::kLanes) {
    const Pack antennas = load(&moments.transmit_gain[first]);
    covariance_.assign(arrays.entries(), Pack{});
    for (int place = 0; place < num_uplink; ++place) {
      arrays.add(simd::broadcast(network->ul_power[ue[place]]), arrays.channel(first, ue[place]),
                 covariance_.data());
    }
    for (int place = 0; place < num_uplink; ++place) {
      const Pack arriving = arrays.trace(arrays.beam(first, ue[place]), covariance_.data()) -
                            network->ul_power[ue[place]] * arrays.steady(first, ue[place]);
      const Pack weight = load(&heard(first, place));
      simd::store(&noncoherent(first, place),
                  weight * weight * (1.0 + simd::max(arriving, Pack{})));
    }
    const auto power = [&](int place) {
      return load(&sent(first, place)) * load(&sent(first, place)) / antennas;
    };
    covariance_.assign(arrays.entries(), Pack{});
    for (int place = num_uplink; place < num_places(); ++place) {
      arrays.add(power(place), arrays.beam(first, ue[place]), covariance_.data());
    }
    for (int place = num_uplink; place < num_places(); ++place) {
      const Pack arriving = arrays.trace(covariance_.data(), arrays.channel(first, ue[place])) -
                            power(place) * arrays.steady(first, ue[place]);
      simd::store(&noncoherent(first, place), simd::max(arriving, Pack{}));
    }
  }
}

void Terms::fill_leaks(const Poll& poll) {
  // Toeplitz correlation gives real terms, whose imaginary parts are rounding errors.
  constexpr double kRounding = 1e-10;
  int column = num_places();
  for (int place = 0; place < num_places(); ++place) {
    poll();
    sources[place].begin = column;
    for (int mate = group[place].begin; mate < group[place].end; ++mate) {
      if (mate == place) continue;
      sent.middleCols(column, 2).bottomRows(simd::kPadding).setZero();
      simd::Pack imaginary{};
      for (int first = 0; first < num_aps; first += simd::kLanes) {
        const ComplexPack coherence = moments.coherence(first, ue[place], ue[mate]);
        simd::store(&sent(first, column), coherence.re * simd::load(&sent(first, mate)));
        simd::store(&sent(first, column + 1), coherence.im * simd::load(&sent(first, mate)));
        imaginary = simd::max(imaginary, coherence.im * coherence.im);
      }
      column += simd::any_at_least(imaginary, kRounding * kRounding) ? 2 : 1;
    }
    sources[place].end = column;
  }
}

}  // namespace cfduplex
