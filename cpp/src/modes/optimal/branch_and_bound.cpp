#include "modes/optimal/branch_and_bound.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

/// With fewer nodes than this left, prices cannot catch up with the plain bound.
constexpr std::int64_t kLeastPricedNodes = 100;
/// A depth-first search meets its hardest nodes first, so its early pace overstates its length.
constexpr double kPlainOverestimate = 10;
/// How likely each AP is taken to keep its mode from the best schedule so far.
constexpr double kTrustInStart = 0.8;
/// Open parts that hold more prices than this are taken newest first, which stops their growth.
constexpr std::size_t kMostOpenPrices = 1 << 23;

}  // namespace

void BranchAndBound::run(const Terms& terms, const Utility& utility, const ScheduleOptions& options,
                         double score, const Poll& poll, Schedule& result) {
  terms_ = &terms;
  utility_ = &utility;
  poll_ = &poll;
  result_ = &result;
  relative_gap_ = options.relative_gap;
  node_limit_ = options.node_limit;
  node_.reset(terms, utility);
  all_free_.assign(terms.num_aps, Mode::kOff);
  cutoff_ = -HUGE_VAL;
  accept(result.modes, score);

  const std::int64_t most_plain = node_limit_ - node_limit_ / 4;
  const bool has_prices = node_limit_ / 4 >= kLeastPricedNodes && PricedBound::fits(terms);
  const double bound = has_prices
                           ? search_both_ways(most_plain)
                           : tighten_plainly(search_plainly(all_free_, node_.bound(), most_plain));
  result.upper_bound = utility.to_value(std::max(bound, best_score_));
  result.is_optimal = bound <= clearly_above(best_score_);
}

double BranchAndBound::search_both_ways(std::int64_t most_plain) {
  const double bound =
      search_plainly(all_free_, node_.bound(), std::min(most_plain, plain_nodes_.first));
  if (bound <= good_enough_) return bound;
  // Prices do little among APs that are nearly alike. So if the plain search looks able to finish,
  // its nodes are kept back for a second try.
  const double allowed = kPlainOverestimate * static_cast<double>(most_plain) * share_closed_;
  const bool is_promising = static_cast<double>(result_->nodes) < allowed;
  const bool has_room = nodes_left() >= most_plain + kLeastPricedNodes;
  const std::int64_t kept_back = is_promising && has_room ? most_plain : 0;
  node_limit_ -= kept_back;
  const double priced = search_with_prices(bound);
  node_limit_ += kept_back;
  return search_plainly(all_free_, priced, kept_back);
}

void BranchAndBound::accept(const Modes& modes, double score) {
  result_->modes = modes;
  best_score_ = score;
  good_enough_ = clearly_above(score);
  if (relative_gap_ > 0) {
    const double value = utility_->to_value(score) * (1 + relative_gap_);
    good_enough_ = std::max(good_enough_, utility_->to_score(value));
  }
  cutoff_ = std::max(cutoff_, good_enough_);
}

void BranchAndBound::spend(double nodes) {
  result_->nodes += std::min(nodes_left(), static_cast<std::int64_t>(std::ceil(nodes)));
}

/// Searches the schedules that agree with `modes` for at most that many nodes, and returns a bound
/// on them that is at most `bound`.
double BranchAndBound::search_plainly(const Modes& modes, double bound, std::int64_t nodes) {
  for (int ap = 0; ap < terms_->num_aps; ++ap) node_.fix(ap, modes[ap]);
  share_closed_ = 0;
  last_node_ = result_->nodes + std::min(nodes, nodes_left());
  return search(static_cast<int>(std::count(modes.begin(), modes.end(), Mode::kOff)), bound);
}

/// Returns an upper bound on the score of every schedule below the present node.
double BranchAndBound::search(int num_free, double parent_bound) {
  if (result_->nodes >= last_node_ || parent_bound <= cutoff_) return parent_bound;
  ++result_->nodes;
  (*poll_)();
  const double bound = std::min(node_.bound(), parent_bound);
  if (num_free == 0 && bound > clearly_above(best_score_)) accept(node_.modes(), bound);
  if (num_free == 0 || bound <= cutoff_) {
    share_closed_ += std::ldexp(1.0, num_free - terms_->num_aps);
    return bound;
  }

  const NodeBound::Branch branch = node_.branch();
  node_.fix(branch.ap, branch.first_mode);
  const double first = search(num_free - 1, bound);
  node_.fix(branch.ap, changed(branch.first_mode, kFlip));
  const double second = search(num_free - 1, bound);
  node_.fix(branch.ap, Mode::kOff);
  return std::max(first, second);
}

/// A depth-first search that is cut short leaves nodes near the root open, and so a weak bound.
/// The remaining nodes go into passes that each prove a bound a little lower than the last.
double BranchAndBound::tighten_plainly(double bound) {
  while (bound > good_enough_ && nodes_left() > 0) {
    cutoff_ = std::max(good_enough_, best_score_ + 0.8 * (bound - best_score_));
    bound = search_plainly(all_free_, bound, nodes_left());
  }
  return bound;
}

double BranchAndBound::search_with_prices(double bound) {
  PriceGuess guess{Eigen::MatrixXd::Zero(terms_->num_aps, terms_->num_places()),
                   Eigen::VectorXd(terms_->num_aps)};
  for (int ap = 0; ap < terms_->num_aps; ++ap) {
    guess.receives[ap] = receives(result_->modes[ap]) ? kTrustInStart : 1 - kTrustInStart;
  }
  guessed_ = result_->modes;
  open_.assign(1, {all_free_, bound, std::move(guess)});
  double highest = -HUGE_VAL;  // of the bounds on what has been set aside
  while (!open_.empty()) {
    Part part = take_part();
    part.bound = search_plainly(part.modes, part.bound, plain_nodes_.later);
    const bool is_done = part.bound <= good_enough_ || nodes_left() == 0;
    highest = std::max(highest, is_done ? part.bound : divide(part));
  }
  return highest;
}

BranchAndBound::Part BranchAndBound::take_part() {
  if (nodes_left() > 0 && open_.size() * open_.back().guess.prices.size() <= kMostOpenPrices) {
    const auto is_lower = [](const Part& a, const Part& b) { return a.bound < b.bound; };
    std::iter_swap(std::max_element(open_.begin(), open_.end(), is_lower), open_.end() - 1);
  }
  Part part = std::move(open_.back());
  open_.pop_back();
  return part;
}

/// Bounds the part with prices, and opens what may hold a better schedule. Returns a bound on the
/// rest.
double BranchAndBound::divide(Part& part) {
  const PricedBound::Goal goal{good_enough_, static_cast<double>(nodes_left())};
  part.bound =
      std::min(part.bound, priced_.run(*terms_, *utility_, part.modes, goal, *poll_, part.guess));
  spend(priced_.nodes());
  if (part.bound > good_enough_) try_guess(part);
  if (part.bound <= good_enough_) return part.bound;

  double set_aside = -HUGE_VAL;
  const std::vector<int>& aps = priced_.free_aps();
  int disputed = -1;
  for (int row = 0; row < static_cast<int>(aps.size()); ++row) {
    const double if_uplink = priced_.bound_if(row, Mode::kUplink);
    const double if_downlink = priced_.bound_if(row, Mode::kDownlink);
    if (std::min(if_uplink, if_downlink) <= good_enough_) {
      set_aside = std::max(set_aside, std::min(if_uplink, if_downlink));
      part.modes[aps[row]] = if_uplink < if_downlink ? Mode::kDownlink : Mode::kUplink;
    } else if (disputed < 0 || priced_.dispute(row) > priced_.dispute(disputed)) {
      disputed = row;
    }
  }
  if (disputed < 0) {
    open_.push_back(part);
    return set_aside;
  }
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    part.modes[aps[disputed]] = mode;
    open_.push_back(
        {part.modes, std::min(part.bound, priced_.bound_if(disputed, mode)), part.guess});
  }
  return set_aside;
}

/// The schedule that most UEs wish for is often next to the best one.
void BranchAndBound::try_guess(const Part& part) {
  trial_ = part.modes;
  for (const int ap : priced_.free_aps()) {
    trial_[ap] = is_likely(part.guess.receives[ap]) ? Mode::kUplink : Mode::kDownlink;
  }
  if (trial_ == guessed_ || trial_ == result_->modes || nodes_left() == 0) return;
  guessed_ = trial_;
  const double score = local_.run(*terms_, *utility_, false, *poll_, trial_);
  spend(2 * terms_->num_aps);
  if (score > clearly_above(best_score_)) accept(trial_, score);
}

}  // namespace cfduplex
