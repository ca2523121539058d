#include "powers/mode_moves.hpp"

#include <algorithm>
#include <cmath>

#include "powers/consumption.hpp"
#include "se/schemes.hpp"

namespace cfduplex {
namespace {

unsigned bit_of(Mode mode) { return 1U << static_cast<unsigned>(mode); }

}  // namespace

void ModeMoves::reset(int num_aps, bool may_turn, bool may_switch_off) {
  const unsigned on =
      may_turn ? bit_of(Mode::kUplink) | bit_of(Mode::kDownlink) : bit_of(Mode::kFullDuplex);
  open_.assign(num_aps, on | (may_switch_off ? bit_of(Mode::kOff) : 0));
}

void ModeMoves::rank(const Prepared& prepared, const Modes& modes, const PowerOptions& power,
                     const Eigen::VectorXd& prices, const Poll& poll) {
  const Network& network = *prepared.network;
  // A UE that has no price, as it is not served, must still be seen to gain.
  weights_ = prices.cwiseMax(1e-3 / network.num_ues());
  utility_.update(prepared, Objective::kProportional, weights_);
  const bool has_closed_form = scheme(power.evaluation.processing).moments != nullptr;
  sums_.reset(prepared.terms(has_closed_form ? power.evaluation : EvaluationOptions(), poll),
              modes);
  const Eigen::MatrixXd& scores = sums_.score_changes(utility_, false);
  const Consumption consumption(power.energy, network, power.uplink_time.has_value());
  const double fixed = consumption.fixed(modes);
  const double per_watt = power.objective == Objective::kEnergy && fixed > 0 ? 1 / fixed : 0;
  ranked_.clear();
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    Ranked best{-HUGE_VAL, ap};
    for (int change = 1; change <= kFlip; ++change) {
      const Mode mode = changed(modes[ap], change);
      const double saved = consumption.of_ap(ap, modes[ap]) - consumption.of_ap(ap, mode);
      const double gain = scores(ap, change) - scores(ap, 0) + per_watt * saved;
      if ((open_[ap] & bit_of(mode)) != 0 && gain > best.gain) best = {gain, ap, mode};
    }
    if (best.gain > -HUGE_VAL) ranked_.push_back(best);
  }
  std::sort(ranked_.begin(), ranked_.end(), [](const Ranked& one, const Ranked& other) {
    return one.gain > other.gain || (one.gain == other.gain && one.ap < other.ap);
  });
}

int ModeMoves::apply(int most, Modes& modes) const {
  int count = 0;
  for (const Ranked& move : ranked_) {
    if (count == most || (count > 0 && move.gain <= 0)) break;
    modes[move.ap] = move.mode;
    ++count;
  }
  return count;
}

void ModeMoves::bar_first() { open_[ranked_.front().ap] &= ~bit_of(ranked_.front().mode); }

}  // namespace cfduplex
