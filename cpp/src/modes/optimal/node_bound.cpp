#include "modes/optimal/node_bound.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "modes/mates.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void NodeBound::reset(const Terms& terms, const Utility& utility) {
  terms_ = &terms;
  assert(terms.has_matched_weights() && terms.is_sound_product());
  utility_ = &utility;
  fill_ap_terms();
  for (Eigen::VectorXd* by_place :
       {&best_signal_, &best_interference_, &best_sinr_, &signal_slope_, &interference_slope_}) {
    by_place->resize(simd::padded(terms.num_places()));
  }
  rank_aps();
  all_free_.assign(terms.num_aps, Mode::kOff);
  fixed_.reset(terms, all_free_);
  is_free_.setOnes(terms.num_rows());
}

void NodeBound::fill_ap_terms() {
  const Terms& terms = *terms_;
  if (!terms.is_product) {
    signal_ = terms.heard.cwiseProduct(terms.sent.leftCols(terms.num_places()));
    interference_ = terms.noncoherent;
    return;
  }
  signal_.resizeLike(terms.heard);
  interference_.resizeLike(terms.heard);
  scratch_.resize(terms.num_places());
  for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
    for_lone_ap_terms(terms, ap, scratch_.data(), [&](int place, Pack signal, Pack interference) {
      simd::store(&signal_(ap, place), signal);
      simd::store(&interference_(ap, place), interference);
    });
  }
}

void NodeBound::rank_aps() {
  const int num_aps = terms_->num_aps;
  ranked_signal_.setZero(best_sinr_.size(), num_aps);
  ranked_interference_.setZero(best_sinr_.size(), num_aps);
  rank_.resize(terms_->num_places(), num_aps);
  order_.resize(num_aps);
  for (int place = 0; place < terms_->num_places(); ++place) {
    for (int ap = 0; ap < num_aps; ++ap) {
      const double signal = signal_(ap, place);
      order_[ap] = {signal > 0 ? interference_(ap, place) / signal : HUGE_VAL, ap};
    }
    std::sort(order_.begin(), order_.end());
    for (int rank = 0; rank < num_aps; ++rank) {
      const int ap = order_[rank].second;
      rank_(place, ap) = rank;
      ranked_signal_(place, rank) = signal_(ap, place);
      ranked_interference_(place, rank) = interference_(ap, place);
    }
  }
}

void NodeBound::fix(int ap, Mode mode) {
  const bool is_free = mode == Mode::kOff;
  if (is_free != (modes()[ap] == Mode::kOff)) {
    for (int place = 0; place < terms_->num_places(); ++place) {
      ranked_signal_(place, rank_(place, ap)) = is_free ? signal_(ap, place) : 0;
      ranked_interference_(place, rank_(place, ap)) = is_free ? interference_(ap, place) : 0;
    }
  }
  is_free_[ap] = is_free ? 1 : 0;
  fixed_.set_mode(ap, mode);
}

const Eigen::VectorXd& NodeBound::least_interference() {
  const Terms& terms = *terms_;
  if (terms.is_product) return fixed_.totals().interference;
  least_interference_ = fixed_.totals().incoherent;
  for (int place = 0; place < terms.num_places(); ++place) {
    for (int index = 0; index < terms.num_leaks(place); ++index) {
      const int column = terms.leak_column(place, index);
      const double leak = fixed_.amplitude(place, column);
      const double against = leak > 0 ? -1 : 1;
      Pack cancelled{};
      for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
        const Pack term = load(&terms.heard(ap, place)) * load(&terms.sent(ap, column));
        cancelled += load(&is_free_[ap]) * simd::max(against * term, Pack{});
      }
      const double least = std::max(std::abs(leak) - simd::sum(cancelled), 0.0);
      least_interference_[place] += least * least;
    }
  }
  return least_interference_;
}

double NodeBound::bound() {
  constexpr double kNeverZero = 1e-100;
  const RunningSums::Totals& totals = fixed_.totals();
  const Eigen::VectorXd& certain = least_interference();
  for (int place = 0; place < best_sinr_.size(); place += kLanes) {
    Pack signal = load(&totals.signal[place]);
    Pack interference = load(&certain[place]) + kNeverZero;
    Pack best_power = signal * signal;
    Pack best_interference = interference;
    for (int rank = 0; rank < terms_->num_aps; ++rank) {
      signal += load(&ranked_signal_(place, rank));
      interference += load(&ranked_interference_(place, rank));
      const Pack power = signal * signal;
      const auto is_better = power * best_interference > best_power * interference;
      best_power = is_better ? power : best_power;
      best_interference = is_better ? interference : best_interference;
    }
    simd::store(&best_signal_[place], simd::sqrt(best_power));
    simd::store(&best_interference_[place], best_interference);
    simd::store(&best_sinr_[place], best_power / best_interference);
  }
  return utility_->total(best_sinr_);
}

NodeBound::Branch NodeBound::branch() {
  const Terms& terms = *terms_;
  for (int place = 0; place < best_sinr_.size(); place += kLanes) {
    const Pack slope =
        load(&utility_->weights()[place]) * utility_->slope(load(&best_sinr_[place]));
    simd::store(&signal_slope_[place],
                simd::ratio_or_zero(2.0 * slope, load(&best_signal_[place])));
    simd::store(&interference_slope_[place], slope / load(&best_interference_[place]));
  }
  Branch best{-1, Mode::kUplink};
  double best_merit = 0;
  for (int first = 0; first < terms.num_aps; first += kLanes) {
    const auto worth = [&](int place) {
      return signal_slope_[place] * load(&signal_(first, place)) -
             interference_slope_[place] * load(&interference_(first, place));
    };
    // A mode forces the AP on the UEs that left it out, and takes it from the other direction.
    Pack loss_if_uplink{};
    Pack loss_if_downlink{};
    const Pack cross_level = fixed_.cross_levels(first);
    for (int place = 0; place < terms.num_uplink; ++place) {
      const Pack value = worth(place);
      loss_if_uplink += simd::max(-value, Pack{}) +
                        interference_slope_[place] * load(&signal_(first, place)) * cross_level;
      loss_if_downlink +=
          simd::max(value, Pack{}) + interference_slope_[place] * fixed_.exposures(first, place);
    }
    for (int place = terms.num_uplink; place < terms.num_places(); ++place) {
      const Pack value = worth(place);
      loss_if_uplink += simd::max(value, Pack{});
      loss_if_downlink += simd::max(-value, Pack{});
    }
    const Pack merit = loss_if_uplink * loss_if_downlink;
    for (int lane = 0; lane < std::min(kLanes, terms.num_aps - first); ++lane) {
      if (modes()[first + lane] != Mode::kOff || (best.ap >= 0 && merit[lane] <= best_merit))
        continue;
      best_merit = merit[lane];
      best = {first + lane,
              loss_if_uplink[lane] <= loss_if_downlink[lane] ? Mode::kUplink : Mode::kDownlink};
    }
  }
  return best;
}

}  // namespace cfduplex
