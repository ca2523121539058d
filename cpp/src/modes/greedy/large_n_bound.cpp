#include "modes/greedy/large_n_bound.hpp"

#include <algorithm>
#include <cmath>

#include "modes/mates.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

using simd::Pack;

/// With one AP the terms of two mates cancel exactly, so ties are common and rounding is not.
constexpr double kBoundTieTolerance = 1e-10;

Pack log_ratio(Pack signal, Pack leak) {
  constexpr double kZero = 1e-250;  // keeps the ratio finite
  return simd::log(simd::min(signal, leak) > kZero ? signal / leak : 1.0);
}

}  // namespace

void LargeNBoundGreedy::fill_terms(const Terms& terms) {
  signal_ = terms.heard.cwiseProduct(terms.sent);
  leak_.resizeLike(signal_);
  scratch_.resize(terms.num_places());
  for (int ap = 0; ap < terms.num_rows(); ap += simd::kLanes) {
    for (int begin = 0; begin < terms.num_places(); begin = terms.group[begin].end) {
      for_sums_over_mates(
          terms.group[begin], scratch_.data(),
          [&](int mate) { return simd::load(&terms.sent(ap, mate)); },
          [&](int place, Pack sum) {
            simd::store(&leak_(ap, place), simd::load(&terms.heard(ap, place)) * sum);
          });
    }
  }
  signal_sum_.setZero(terms.num_places());
  leak_sum_.setZero(terms.num_places());
}

void LargeNBoundGreedy::rescore(Places places, Eigen::VectorXd& gain) const {
  gain.setZero(signal_.rows());
  for (int place = places.begin; place < places.end; ++place) {
    const Pack signal = simd::broadcast(signal_sum_[place]);
    const Pack leak = simd::broadcast(leak_sum_[place]);
    const Pack present = log_ratio(signal, leak);
    for (int ap = 0; ap < gain.size(); ap += simd::kLanes) {
      const Pack with_ap =
          log_ratio(signal + simd::load(&signal_(ap, place)), leak + simd::load(&leak_(ap, place)));
      simd::store(&gain[ap], simd::load(&gain[ap]) + (with_ap - present));
    }
  }
}

void LargeNBoundGreedy::run(const Terms& terms, const Poll& poll, Modes& modes) {
  if (!terms.is_product) {
    refuse(
        "the scheduler 'bound' is the paper's limit for i.i.d. Rayleigh fading, so it supports "
        "neither correlation nor rician_factor; use 'flip' or 'greedy'");
  }
  // R′ cannot tell an idle AP from a useful one, so a direction without UEs would win APs.
  if (terms.uplink().size() == 0 || terms.downlink().size() == 0) {
    modes.assign(terms.num_aps, terms.uplink().size() != 0 ? Mode::kUplink : Mode::kDownlink);
    return;
  }
  fill_terms(terms);
  modes.assign(terms.num_aps, Mode::kOff);
  rescore(terms.uplink(), uplink_gain_);
  rescore(terms.downlink(), downlink_gain_);
  const auto first_free_above = [&](const Eigen::VectorXd& gain, double threshold) {
    int ap = 0;
    while (ap < terms.num_aps && (modes[ap] != Mode::kOff || gain[ap] < threshold)) ++ap;
    return ap;
  };
  for (int step = 0; step < terms.num_aps; ++step) {
    poll();
    double best = -HUGE_VAL;
    for (int ap = 0; ap < terms.num_aps; ++ap) {
      if (modes[ap] == Mode::kOff) best = std::max({best, uplink_gain_[ap], downlink_gain_[ap]});
    }
    int ap = first_free_above(uplink_gain_, best - kBoundTieTolerance);
    const bool is_uplink = ap < terms.num_aps;
    if (!is_uplink) ap = first_free_above(downlink_gain_, best - kBoundTieTolerance);
    modes[ap] = is_uplink ? Mode::kUplink : Mode::kDownlink;
    const Places places = is_uplink ? terms.uplink() : terms.downlink();
    for (int place = places.begin; place < places.end; ++place) {
      signal_sum_[place] += signal_(ap, place);
      leak_sum_[place] += leak_(ap, place);
    }
    rescore(places, is_uplink ? uplink_gain_ : downlink_gain_);
  }
}

}  // namespace cfduplex
