#include "modes/branch_and_bound.hpp"

#include <algorithm>

namespace cfduplex {

void BranchAndBound::run(const MrTerms& terms, const Utility& utility,
                         const ScheduleOptions& options, double score, const Poll& poll,
                         Schedule& result) {
  utility_ = &utility;
  poll_ = &poll;
  result_ = &result;
  relative_gap_ = options.relative_gap;
  node_.reset(terms, utility);
  cutoff_ = -HUGE_VAL;
  accept(score);

  node_limit_ = options.node_limit - options.node_limit / 4;
  double bound = search(terms.num_aps, node_.bound());
  // A depth-first search that is cut short leaves nodes near the root open, and so a weak bound.
  // The remaining nodes go into passes that each prove a bound a little lower than the last.
  node_limit_ = options.node_limit;
  while (bound > good_enough_ && result.nodes < node_limit_) {
    cutoff_ = std::max(good_enough_, best_score_ + 0.8 * (bound - best_score_));
    bound = search(terms.num_aps, bound);
  }
  result.upper_bound = utility.to_value(std::max(bound, best_score_));
  result.is_optimal = bound <= clearly_above(best_score_);
}

void BranchAndBound::accept(double score) {
  best_score_ = score;
  good_enough_ = clearly_above(score);
  if (relative_gap_ > 0) {
    const double value = utility_->to_value(score) * (1 + relative_gap_);
    good_enough_ = std::max(good_enough_, utility_->to_score(value));
  }
  cutoff_ = std::max(cutoff_, good_enough_);
}

/// Returns an upper bound on the score of every schedule below the present node.
double BranchAndBound::search(int num_free, double parent_bound) {
  if (result_->nodes >= node_limit_ || parent_bound <= cutoff_) return parent_bound;
  ++result_->nodes;
  (*poll_)();
  const double bound = std::min(node_.bound(), parent_bound);
  if (num_free == 0 && bound > clearly_above(best_score_)) {
    result_->modes = node_.modes();
    accept(bound);
  }
  if (num_free == 0 || bound <= cutoff_) return bound;

  const NodeBound::Branch branch = node_.branch();
  node_.fix(branch.ap, branch.first_mode);
  const double first = search(num_free - 1, bound);
  node_.fix(branch.ap, changed(branch.first_mode, kFlip));
  const double second = search(num_free - 1, bound);
  node_.fix(branch.ap, Mode::kOff);
  return std::max(first, second);
}

}  // namespace cfduplex
