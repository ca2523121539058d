#include "modes/flip/mmse_flip.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "se/closed_form/running_sums.hpp"

namespace cfduplex {
namespace {

/// A further start pays for its flips only if it has this share of the best objective already.
constexpr double kPromising = 0.95;

}  // namespace

double MmseFlip::run(const Prepared& prepared, const Utility& utility,
                     const EvaluationOptions& options, const Poll& poll, Modes& modes) {
  utility_ = &utility;
  trials_.prepare(prepared, options, poll);
  // Realizations that must be drawn again serve several flips at once.
  flips_.resize(trials_.keeps_all() ? 1 : 16);
  start_.modes = modes;
  evaluate(start_);
  double best_score = descend(start_);
  modes = trials_.current().modes;
  for (const Mode few : {Mode::kDownlink, Mode::kUplink}) {
    const double promise = utility.to_value(find_lopsided_start(few));
    if (promise < kPromising * utility.to_value(best_score) || start_.modes == modes) continue;
    const double score = descend(start_);
    if (score <= clearly_above(best_score)) continue;
    best_score = score;
    modes = trials_.current().modes;
  }
  return best_score;
}

double MmseFlip::evaluate(MmseTrial& trial) {
  trials_.sample_downlink(&trial, 1);
  trials_.sample_uplink(&trial, 1);
  return utility_->total(trial.sinr);
}

/// Leaves in start_ the best of the schedules in which the 0, 1, 2, 4, … APs with the strongest
/// estimates in the direction `few` take it, up to a quarter of all. Returns its score.
double MmseFlip::find_lopsided_start(Mode few) {
  const int num_aps = static_cast<int>(start_.modes.size());
  const mmse::Side& side = trials_.side(few);
  ranking_.resize(num_aps);
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::sort(ranking_.begin(), ranking_.end(), [&](int first, int second) {
    return std::pair(-side.strength(first), first) < std::pair(-side.strength(second), second);
  });
  double best_score = 0;
  for (int count = 0; 4 * count <= num_aps; count = std::max(2 * count, 1)) {
    MmseTrial& trial = flips_[0];
    trial.modes.assign(num_aps, changed(few, kFlip));
    for (int place = 0; place < count; ++place) trial.modes[ranking_[place]] = few;
    const double score = evaluate(trial);
    if (count > 0 && score <= clearly_above(best_score)) continue;
    best_score = score;
    std::swap(start_, trial);
  }
  return best_score;
}

double MmseFlip::descend(const MmseTrial& start) {
  const int num_aps = static_cast<int>(start.modes.size());
  trials_.accept(start);
  lay_tangent();
  for (int ap = 0, untried = num_aps;;) {
    const double score = utility_->total(trials_.current().sinr);
    for (int failed = 0, count = 0; failed == count; untried -= count) {
      if (untried == 0) return score;
      count = std::min(untried, static_cast<int>(flips_.size()));
      failed = try_flips(ap, count, score);
      ap = (ap + std::min(failed + 1, count)) % num_aps;
    }
    untried = num_aps - 1;
  }
}

/// Accepts the first flip that beats `score`, among those of `count` APs from `first_ap` on.
/// Returns how many failed before it.
int MmseFlip::try_flips(int first_ap, int count, double score) {
  for (int place = 0; place < count; ++place) {
    Modes& modes = flips_[place].modes = trials_.current().modes;
    Mode& mode = modes[(first_ap + place) % modes.size()];
    mode = changed(mode, kFlip);
  }
  trials_.sample_downlink(flips_.data(), count);
  places_.clear();
  for (int place = 0; place < count; ++place) {
    if (!may_beat(flips_[place], score)) continue;
    if (places_.size() != static_cast<std::size_t>(place)) {
      std::swap(flips_[places_.size()], flips_[place]);
    }
    places_.push_back(place);
  }
  trials_.sample_uplink(flips_.data(), static_cast<int>(places_.size()));
  for (std::size_t index = 0; index < places_.size(); ++index) {
    if (utility_->total(flips_[index].sinr) <= clearly_above(score)) continue;
    trials_.accept(flips_[index]);
    return places_[index];
  }
  // An old tangent is still a bound, so it is laid anew only when it has let a failure through.
  if (!places_.empty() && tangent_weights_ != trials_.current().weights) lay_tangent();
  return count;
}

void MmseFlip::lay_tangent() {
  trials_.uplink_slopes(*utility_, slopes_);
  tangent_weights_ = trials_.current().weights;
  tangent_sinr_ = trials_.current().sinr;
}

bool MmseFlip::may_beat(const MmseTrial& trial, double score) {
  const Eigen::Index rest = trial.sinr.size() - trials_.side(Mode::kUplink).num_ues();
  tangent_sinr_.tail(rest) = trial.sinr.tail(rest);
  const auto terms = slopes_.array() * (trial.weights - tangent_weights_).array();
  const double rounding = 1e-3 * terms.abs().sum();  // The slopes have at least four digits.
  return utility_->total(tangent_sinr_) + terms.sum() + rounding > score;
}

}  // namespace cfduplex
