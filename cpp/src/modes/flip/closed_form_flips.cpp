#include "modes/flip/closed_form_flips.hpp"

#include <algorithm>
#include <utility>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void ClosedFormFlips::reset(const Terms& terms, const Utility& utility, const Poll& poll) {
  terms_ = &terms;
  utility_ = &utility;
  sums_.reset(terms, poll);
  for (Eigen::VectorXd* by_place :
       {&present_.sinr, &present_.derivative, &trial_.sinr, &trial_.derivative}) {
    by_place->setZero(simd::padded(terms.num_places()));
  }
}

const Eigen::VectorXd& ClosedFormFlips::one_way_sinr(Mode mode, const Poll& /*poll*/) {
  const Places idle = mode == Mode::kUplink ? terms_->downlink() : terms_->uplink();
  trial_.sinr = sums_.one_way_sinr();
  trial_.sinr.segment(idle.begin, idle.size()).setZero();
  return trial_.sinr;
}

double ClosedFormFlips::descend(const Poll& poll, Modes& modes) {
  sums_.start(modes, poll, present_.sinr);
  set_derivatives(present_);
  least_score_ = utility_->total(present_.sinr);
  start_ = {least_score_, sums_.cross_levels().cwiseQuotient(terms_->uplink_level).maxCoeff()};
  const int num_aps = terms_->num_aps;
  const bool is_slow = terms_->heard.size() > 10'000;
  for (int ap = 0, fruitless = 0; fruitless < num_aps; ap = ap == num_aps ? 0 : ap) {
    if (is_slow) poll();
    const int end = std::min(ap / kTrialAps * kTrialAps + kTrialAps, num_aps);
    const int flipped = flip_first_that_helps(ap, end, modes);
    fruitless = flipped < end ? 1 : fruitless + end - ap;
    ap = std::min(flipped + 1, end);
  }
  return utility_->total(present_.sinr);
}

void ClosedFormFlips::set_derivatives(Tangent& tangent) const {
  Pack height{};
  for (int place = 0; place < tangent.sinr.size(); place += kLanes) {
    const Pack sinr = load(&tangent.sinr[place]);
    const Pack derivative = load(&utility_->weights()[place]) * utility_->derivative(sinr);
    simd::store(&tangent.derivative[place], derivative);
    height += derivative * sinr;
  }
  tangent.height = simd::sum(height);
}

/// Among the APs `from` to `end` of one trial. Returns the AP, or `end`.
int ClosedFormFlips::flip_first_that_helps(int from, int end, Modes& modes) {
  const int first = from / kTrialAps * kTrialAps;
  const FlipSums::ByAp heights = sums_.try_flips(first, present_.derivative);
  const double height_to_beat = present_.height + least_gain();
  for (int ap = from; ap < end; ++ap) {
    if (heights[ap - first] > height_to_beat && flip_if_it_helps(ap, modes)) return ap;
  }
  return end;
}

bool ClosedFormFlips::flip_if_it_helps(int ap, Modes& modes) {
  double gain = 0;
  const auto helps = [&] {
    set_derivatives(trial_);
    gain = trial_.derivative.dot(trial_.sinr - present_.sinr);
    if (gain > least_gain()) return true;
    least_score_ = utility_->total(present_.sinr);
    gain = utility_->total(trial_.sinr) - least_score_;
    return gain > least_gain();
  };
  sums_.read_trial(ap, trial_.sinr);
  if (!helps()) return false;
  // Sums that had to be made afresh can show that the gain was only rounding.
  if (sums_.flip(ap, modes, trial_.sinr) && !helps()) {
    sums_.flip(ap, modes, trial_.sinr);
    return false;
  }
  std::swap(present_, trial_);
  least_score_ += gain;
  return true;
}

}  // namespace cfduplex
