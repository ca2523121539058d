#include "modes/greedy/greedy_queue.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void GreedyQueue::reset(const Terms& terms, const Utility& utility, Mode direction,
                        bool has_ceilings) {
  next_ = 0;
  order_.resize(terms.num_aps);
  keys_.assign(terms.num_rows(), 0);
  ceiling_.setConstant(terms.num_rows(), has_ceilings ? 0 : HUGE_VAL);
  if (!has_ceilings) return std::iota(order_.begin(), order_.end(), 0);
  add_up_ceilings(terms, utility, direction);
  sort_by_ceiling();
}

void GreedyQueue::add_up_ceilings(const Terms& terms, const Utility& utility, Mode direction) {
  const bool is_uplink = direction == Mode::kUplink;
  const Places places = is_uplink ? terms.uplink() : terms.downlink();
  const int rows = terms.num_rows();
  double* ceiling = ceiling_.data();
  for (int place = places.begin; place < places.end; ++place) {
    const double* heard = &terms.heard(0, place);
    const double* sent = &terms.sent(0, place);
    double linear = utility.weights()[place];
    double square = 0;
    if (!is_uplink) {
      const double floor = terms.floor[place];
      const double signal =
          std::min(terms.heard.col(place).dot(terms.sent.col(place)), std::sqrt(floor));
      square = linear / floor;
      linear *= 2 * signal / (floor + signal * signal);
    }
    for (int ap = 0; ap < rows; ap += kLanes) {
      const Pack term = load(heard + ap) * load(sent + ap);
      simd::store(ceiling + ap, load(ceiling + ap) + term * (linear + square * term));
    }
  }
  if (is_uplink) ceiling_.array() /= terms.uplink_level.array();
}

// Each AP's place is the number of higher keys. That has no branch to mispredict, and M²
// comparisons are few beside the M² K of the search.
void GreedyQueue::sort_by_ceiling() {
  // A key is a ceiling's exponent and first 8 binary digits, rounded up, and then the AP.
  constexpr unsigned kDropped = 44;
  const int num_aps = static_cast<int>(order_.size());
  for (int ap = 0; ap < num_aps; ++ap) {
    const std::uint64_t leading =
        (simd::bit_cast<std::uint64_t>(std::min(ceiling_[ap], 1e300)) >> kDropped) + 2;
    ceiling_[ap] = simd::bit_cast<double>(leading << kDropped);
    keys_[ap] = static_cast<std::int32_t>(leading * kMaxAps + (kMaxAps - 1 - ap));
  }
  using Keys [[gnu::vector_size(4 * simd::kPadding), gnu::aligned(4)]] = std::int32_t;
  for (int first = 0; first < num_aps; first += simd::kPadding) {
    const Keys keys = *reinterpret_cast<const Keys*>(&keys_[first]);
    Keys places{};
#pragma GCC unroll 4
    for (const std::int32_t other : keys_) places -= other > keys;
    const int count = std::min(simd::kPadding, num_aps - first);
    for (int lane = 0; lane < count; ++lane) order_[places[lane]] = first + lane;
  }
}

int GreedyQueue::pop(int count, const Modes& modes, int* aps) {
  int found = 0;
  for (; found < count && next_ < order_.size(); ++next_) {
    aps[found] = order_[next_];
    found += static_cast<int>(modes[order_[next_]] == Mode::kOff);
  }
  return found;
}

}  // namespace cfduplex
