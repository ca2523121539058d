#include "modes/flip/local_search.hpp"

namespace cfduplex {

double LocalSearch::run(const Terms& terms, const Utility& utility, bool allow_off,
                        const Poll& poll, Modes& modes) {
  utility_ = &utility;
  allow_off_ = allow_off;
  sums_.reset(terms, modes);
  score_ = utility.total(sums_.totals().sinr);
  const auto improve_singles = [&] {
    while (improve_one(0)) poll();
  };
  improve_singles();
  // Round and round, until a whole round has found nothing.
  for (int ap = 0, fruitless = 0; fruitless < terms.num_aps; ap = (ap + 1) % terms.num_aps) {
    ++fruitless;
    if (improve_pair(ap, poll)) {
      improve_singles();
      fruitless = 0;
    }
  }
  modes = sums_.modes();
  return score_;
}

bool LocalSearch::is_allowed(int ap, int change) const {
  return allow_off_ ? changed(sums_.modes()[ap], change) != Mode::kFullDuplex : change == kFlip;
}

/// Makes the best change among the APs from `first_ap` on, if it beats the best score so far.
bool LocalSearch::improve_one(int first_ap) {
  const Eigen::MatrixXd& scores = sums_.score_changes(*utility_, !allow_off_, first_ap);
  double best = clearly_above(score_);
  int best_ap = -1;
  int best_change = 0;
  for (int change = allow_off_ ? 1 : kFlip; change <= kFlip; ++change) {
    for (int ap = first_ap; ap < static_cast<int>(sums_.modes().size()); ++ap) {
      if (scores(ap, change) <= best || !is_allowed(ap, change)) continue;
      best = scores(ap, change);
      best_ap = ap;
      best_change = change;
    }
  }
  if (best_ap < 0) return false;
  // The score must really rise, or rounding could send the search in a circle.
  const Mode before = sums_.modes()[best_ap];
  sums_.set_mode(best_ap, changed(before, best_change));
  const double score = utility_->total(sums_.totals().sinr);
  if (score <= clearly_above(score_)) {
    sums_.set_mode(best_ap, before);
    return false;
  }
  score_ = score;
  return true;
}

bool LocalSearch::improve_pair(int ap, const Poll& poll) {
  const Mode before = sums_.modes()[ap];
  for (int change = 1; change <= kFlip; ++change) {
    if (!is_allowed(ap, change)) continue;
    poll();
    sums_.set_mode(ap, changed(before, change));
    if (improve_one(ap + 1)) return true;
    sums_.set_mode(ap, before);
  }
  return false;
}

}  // namespace cfduplex
