#include "modes/optimal/node_bound.hpp"

#include <algorithm>
#include <cmath>

#include "modes/mates.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void NodeBound::reset(const MrTerms& terms, const Utility& utility) {
  terms_ = &terms;
  utility_ = &utility;
  fill_ap_terms();
  for (Eigen::VectorXd* by_slot :
       {&best_signal_, &best_interference_, &best_sinr_, &signal_slope_, &interference_slope_}) {
    by_slot->resize(simd::padded(terms.num_slots()));
  }
  rank_aps();
  all_free_.assign(terms.num_aps, Mode::kOff);
  fixed_.reset(terms, all_free_);
  is_free_.setOnes(terms.num_rows());
}

void NodeBound::fill_ap_terms() {
  const MrTerms& terms = *terms_;
  if (!terms.is_iid) {
    signal_ = terms.own.cwiseProduct(terms.sent.leftCols(terms.num_slots()));
    interference_ = terms.noncoherent;
    return;
  }
  signal_.resizeLike(terms.own);
  interference_.resizeLike(terms.own);
  scratch_.resize(terms.num_slots());
  for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
    for_lone_ap_terms(terms, ap, scratch_.data(), [&](int slot, Pack signal, Pack interference) {
      simd::store(&signal_(ap, slot), signal);
      simd::store(&interference_(ap, slot), interference);
    });
  }
}

void NodeBound::rank_aps() {
  const int num_aps = terms_->num_aps;
  ranked_signal_.setZero(best_sinr_.size(), num_aps);
  ranked_interference_.setZero(best_sinr_.size(), num_aps);
  rank_.resize(terms_->num_slots(), num_aps);
  order_.resize(num_aps);
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    for (int ap = 0; ap < num_aps; ++ap) {
      const double signal = signal_(ap, slot);
      order_[ap] = {signal > 0 ? interference_(ap, slot) / signal : HUGE_VAL, ap};
    }
    std::sort(order_.begin(), order_.end());
    for (int rank = 0; rank < num_aps; ++rank) {
      const int ap = order_[rank].second;
      rank_(slot, ap) = rank;
      ranked_signal_(slot, rank) = signal_(ap, slot);
      ranked_interference_(slot, rank) = interference_(ap, slot);
    }
  }
}

void NodeBound::fix(int ap, Mode mode) {
  const bool is_free = mode == Mode::kOff;
  if (is_free != (modes()[ap] == Mode::kOff)) {
    for (int slot = 0; slot < terms_->num_slots(); ++slot) {
      ranked_signal_(slot, rank_(slot, ap)) = is_free ? signal_(ap, slot) : 0;
      ranked_interference_(slot, rank_(slot, ap)) = is_free ? interference_(ap, slot) : 0;
    }
  }
  is_free_[ap] = is_free ? 1 : 0;
  fixed_.set_mode(ap, mode);
}

const Eigen::VectorXd& NodeBound::least_interference() {
  const MrTerms& terms = *terms_;
  if (terms.is_iid) return fixed_.totals().interference;
  least_interference_ = fixed_.totals().incoherent;
  for (int slot = 0; slot < terms.num_slots(); ++slot) {
    for (int index = 0; index < terms.num_leaks(slot); ++index) {
      const int column = terms.leak_column(slot, index);
      const double leak = fixed_.amplitude(slot, column);
      const double against = leak > 0 ? -1 : 1;
      Pack cancelled{};
      for (int ap = 0; ap < terms.num_rows(); ap += kLanes) {
        const Pack term = load(&terms.own(ap, slot)) * load(&terms.sent(ap, column));
        cancelled += load(&is_free_[ap]) * simd::max(against * term, Pack{});
      }
      const double least = std::max(std::abs(leak) - simd::sum(cancelled), 0.0);
      least_interference_[slot] += least * least;
    }
  }
  return least_interference_;
}

double NodeBound::bound() {
  constexpr double kNeverZero = 1e-100;
  const RunningSums::Totals& totals = fixed_.totals();
  const Eigen::VectorXd& certain = least_interference();
  for (int slot = 0; slot < best_sinr_.size(); slot += kLanes) {
    Pack signal = load(&totals.signal[slot]);
    Pack interference = load(&certain[slot]) + kNeverZero;
    Pack best_power = signal * signal;
    Pack best_interference = interference;
    for (int rank = 0; rank < terms_->num_aps; ++rank) {
      signal += load(&ranked_signal_(slot, rank));
      interference += load(&ranked_interference_(slot, rank));
      const Pack power = signal * signal;
      const auto is_better = power * best_interference > best_power * interference;
      best_power = is_better ? power : best_power;
      best_interference = is_better ? interference : best_interference;
    }
    simd::store(&best_signal_[slot], simd::sqrt(best_power));
    simd::store(&best_interference_[slot], best_interference);
    simd::store(&best_sinr_[slot], best_power / best_interference);
  }
  return utility_->total(best_sinr_);
}

NodeBound::Branch NodeBound::branch() {
  const MrTerms& terms = *terms_;
  for (int slot = 0; slot < best_sinr_.size(); slot += kLanes) {
    const Pack slope = load(&utility_->weights()[slot]) * utility_->slope(load(&best_sinr_[slot]));
    simd::store(&signal_slope_[slot], simd::ratio_or_zero(2.0 * slope, load(&best_signal_[slot])));
    simd::store(&interference_slope_[slot], slope / load(&best_interference_[slot]));
  }
  Branch best{-1, Mode::kUplink};
  double best_merit = 0;
  for (int first = 0; first < terms.num_aps; first += kLanes) {
    const auto worth = [&](int slot) {
      return signal_slope_[slot] * load(&signal_(first, slot)) -
             interference_slope_[slot] * load(&interference_(first, slot));
    };
    // A mode forces the AP on the UEs that left it out, and takes it from the other direction.
    Pack loss_if_uplink{};
    Pack loss_if_downlink{};
    const Pack cross_level = fixed_.cross_levels(first);
    for (int slot = 0; slot < terms.num_uplink; ++slot) {
      const Pack value = worth(slot);
      loss_if_uplink += simd::max(-value, Pack{}) +
                        interference_slope_[slot] * load(&signal_(first, slot)) * cross_level;
      loss_if_downlink +=
          simd::max(value, Pack{}) + interference_slope_[slot] * fixed_.exposures(first, slot);
    }
    for (int slot = terms.num_uplink; slot < terms.num_slots(); ++slot) {
      const Pack value = worth(slot);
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
