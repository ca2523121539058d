#include "powers/power_optimizer.hpp"

#include <algorithm>
#include <cmath>

#include "modes/flip/flip.hpp"
#include "powers/consumption.hpp"
#include "powers/fractional.hpp"
#include "se/schemes.hpp"

namespace cfduplex {
namespace {

/// How closely a search goes.
struct Accuracy {
  AscentSettings ascent;
  /// Above the ascent's tolerance, because rounding may end a line search just short of that.
  double stationary_gap;
  double floor_gap;  ///< With floors, and for max-min in rounds.
  double round_gap;  ///< Rounds end once one gains less.
  int rounds;
};
constexpr Accuracy kClosedFormAccuracy{{1e-8, 1e-7, 1000}, 1e-6, 1e-3, 1e-4, 100};
/// Still well below the sampling error.
constexpr Accuracy kSampledAccuracy{{1e-5, 1e-5, 1000}, 1e-3, 5e-3, 5e-3, 20};

/// Where the floors cannot be met, this much of their best share is given up for the objective.
constexpr double kShareGivenUp = 5e-3;
/// Shares of floors that are this close count as equal.
constexpr double kShareResolution = 2e-3;
/// Uplink floors are raised by this much where renewed weights or filters may lower an SINR.
constexpr double kRenewalMargin = 2e-3;
/// No SINR comes near e^200, and floors above it would overflow.
constexpr double kHighestRate = 200;
/// Far below any SE that matters, and clear of underflow.
constexpr double kLowestRate = 1e-30;

}  // namespace

bool Standing::beats(const Standing& other, double margin) const {
  if (num_missing != other.num_missing) return num_missing < other.num_missing;
  const bool is_alike = (share == 1) == (other.share == 1) &&
                        std::abs(share - other.share) <= kShareResolution * share;
  return is_alike ? value > other.value + margin : share > other.share;
}

PowerStatus PowerOptimizer::optimize(const Prepared& prepared, const Modes& modes,
                                     const PowerOptions& options, const Eigen::VectorXd& ul_budget,
                                     const Poll& poll, Network& network, bool is_warm) {
  check_support(options.evaluation, network);
  options_ = &options;
  modes_ = &modes;
  ul_budget_ = &ul_budget;
  poll_ = &poll;
  network_ = &network;
  is_sampled_ = scheme(options.evaluation.processing).moments == nullptr;
  is_linked_ = is_sampled_ || options.evaluation.lsfd;
  if (!is_warm) floor_search_.forget(network.num_ues());
  const Terms* terms = is_linked_ ? nullptr : &prepared.terms(options.evaluation, poll);
  weigh_ues();
  set_start(prepared);
  if (is_linked_) links_.reset(network, *prepared.estimates, modes, options.evaluation, poll);
  const auto build = [&](Directions directions) {
    if (is_linked_) return problem_.build(links_, modes, ul_budget, weights_, directions, poll);
    problem_.build(*terms, modes, ul_budget, weights_, directions, poll);
  };
  build(Directions::kBoth);
  served_ = problem_.ues();
  sinr_.setZero(network.num_ues());
  prices_.setZero(network.num_ues());
  radiated_ = 0;
  standing_ = {};

  PowerStatus status;
  if (problem_.has_cross_links() || options.objective == Objective::kEnergy) {
    status = solve();
  } else {
    // Apart, the weaker direction does not hold the other down to its own max-min level.
    for (const Directions directions : {Directions::kUplink, Directions::kDownlink}) {
      build(directions);
      const PowerStatus one = solve();
      status = {status.converged && one.converged, status.iterations + one.iterations,
                std::max(status.gap, one.gap)};
    }
  }
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    standing_.num_missing += static_cast<int>(floor_of(ue) > 0 && sinr_[ue] == 0);
  }
  status.meets_min_se = standing_.num_missing == 0 && standing_.share == 1;
  return status;
}

void PowerOptimizer::clear_allocation(Network& network) {
  if (network.dl_allocation.size() == 0) return;
  spare_allocation_.swap(network.dl_allocation);
  network.dl_allocation.resize(0, 0);
}

double PowerOptimizer::time_of(bool is_uplink) const {
  const std::optional<double>& uplink_time = options_->uplink_time;
  if (!uplink_time) return 1;
  return is_uplink ? *uplink_time : 1 - *uplink_time;
}

/// In bit/s/Hz.
double PowerOptimizer::floor_of(int ue) const {
  const Eigen::VectorXd& min_se = options_->min_se;
  if (min_se.size() == 0 || !network_->is_active(ue)) return 0;
  return min_se[min_se.size() == 1 ? 0 : ue];
}

/// A weight of 0 leaves a UE out.
void PowerOptimizer::weigh_ues() {
  weights_.resize(network_->num_ues());
  for (int ue = 0; ue < network_->num_ues(); ++ue) {
    const double time = time_of(network_->is_uplink[ue]);
    double& weight = weights_[ue] = options_->weights.size() != 0 ? options_->weights[ue] : 1;
    if (options_->objective == Objective::kEnergy) weight = time;
    if (options_->objective == Objective::kLeastPower) weight = 0;
    // A floor holds whatever the weight, if the UE has any time to meet it in.
    if (floor_of(ue) > 0) weight = time > 0 ? std::max(weight, 1e-100) : 0;
  }
}

void PowerOptimizer::set_start(const Prepared& prepared) {
  Network& network = *network_;
  fill_default_allocation(prepared, default_allocation_, per_ap_);
  if (network.dl_allocation.size() == 0) {
    network.dl_allocation.swap(spare_allocation_);
    network.dl_allocation = default_allocation_;
  }
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    if (!transmits((*modes_)[ap])) network.dl_allocation.row(ap) = default_allocation_.row(ap);
  }
  // The first weights and filters are for the UEs that take part, and a silent one has no filter.
  for (int ue = 0; is_linked_ && ue < network.num_ues(); ++ue) {
    if (weights_[ue] == 0) network.dl_allocation.col(ue).setZero();
    if (!network.is_uplink[ue] || !network.is_active(ue)) continue;
    if (network.ul_power[ue] == 0) network.ul_power[ue] = 1e-12 * (*ul_budget_)[ue];
    if (weights_[ue] == 0) network.ul_power[ue] = 0;
  }
}

void PowerOptimizer::set_utility() {
  const double nats_per_bit = std::log(2.0) / network_->prelog();
  utility_.objective = options_->objective;
  utility_.floor_nats = kSeFloor * nats_per_bit;
  utility_.floors.assign(problem_.weight.size(), 0);
  has_floors_ = false;
  for (int k = 0; k < problem_.num_ues(); ++k) {
    const double floor = floor_of(problem_.ues()[k]);
    if (floor == 0) continue;
    const double rate = floor * nats_per_bit / time_of(k < problem_.num_uplink);
    utility_.floors[k] = std::max(rate, kLowestRate);
    has_floors_ = true;
  }
  // Max-min raises the lowest share of equal floors, which it never meets.
  if (utility_.objective == Objective::kMaxMin) {
    std::fill_n(utility_.floors.begin(), problem_.num_ues(), kHighestRate);
  }
  problem_.read_budgets(*network_, *ul_budget_, utility_.sender_costs);
  for (int sender = 0; sender < problem_.num_senders(); ++sender) {
    utility_.sender_costs[sender] *= time_of(sender < problem_.uplink_rows);
  }
  const Consumption consumption(options_->energy, *network_, options_->uplink_time.has_value());
  // The backhaul adds the same to each bit's energy whatever the powers, so it is left out.
  utility_.fixed_cost = utility_.objective == Objective::kEnergy
                            ? consumption.fixed(*modes_) / consumption.per_radiated()
                            : 0;
}

PowerStatus PowerOptimizer::solve() {
  PowerStatus status;
  problem_.read_amplitudes(*network_, *ul_budget_, x_);
  if (problem_.num_ues() > 0) {
    set_utility();
    if (is_linked_ && problem_.num_uplink > 0) {
      status = solve_in_rounds();
    } else {
      judge();
      status = search();
      judge();
    }
    record();
  }
  problem_.write_powers(x_, *ul_budget_, *network_);
  return status;
}

/// Sets sinrs_ for x_.
Standing PowerOptimizer::judge() {
  problem_.sum_powers(x_, sinrs_.power);
  problem_.evaluate(x_, sinrs_, *poll_);
  const double share = utility_.lowest_share(sinrs_.value);
  if (utility_.objective == Objective::kMaxMin) return {0, 1, std::log(share)};
  return {0, std::min(share, 1.0), utility_(problem_, sinrs_, slope_)};
}

PowerStatus PowerOptimizer::solve_in_rounds() {
  const Accuracy& accuracy = is_sampled_ ? kSampledAccuracy : kClosedFormAccuracy;
  const bool is_precise = !has_floors_ && utility_.objective != Objective::kMaxMin;
  const double round_gap = is_precise ? accuracy.round_gap : std::max(accuracy.round_gap, 1e-3);
  Standing best = judge();
  best_x_ = x_;
  best_sinrs_ = sinrs_;
  PowerStatus status{false};
  for (int round = 0; !status.converged && round < accuracy.rounds; ++round) {
    const PowerStatus inner = search();
    const Standing aimed = judge();
    problem_.write_powers(x_, *ul_budget_, *network_);
    links_.renew_uplink();
    problem_.renew_uplink(links_, *ul_budget_, *poll_);
    const Standing reached = judge();
    const bool is_better = reached.beats(best);
    const double gain = reached.share < 1 || best.share < 1 ? std::log(reached.share / best.share)
                                                            : reached.value - best.value;
    // Renewed filters may lose some of what the round reached; those of the next will be closer.
    const double loss =
        std::max(std::log(aimed.share / reached.share), aimed.value - reached.value);
    const bool has_arrived = reached.share == 1 && best.share < 1;
    if (is_better) {
      best = reached;
      best_x_ = x_;
      best_sinrs_ = sinrs_;
    }
    const double change = std::max(gain, is_precise ? 0 : loss);
    const bool has_slipped = aimed.share == 1 && reached.share < 1;
    status = {!(change > round_gap) && !has_slipped && !has_arrived,
              status.iterations + inner.iterations, std::max(change, inner.gap)};
    if (status.converged && !inner.converged) {
      status.converged = false;
      break;
    }
  }
  x_ = best_x_;
  sinrs_ = best_sinrs_;
  return status;
}

/// Improves x_, whose SINRs are sinrs_, on the problem as it stands.
PowerStatus PowerOptimizer::search() {
  if (has_floors_) return search_under_floors();
  if (utility_.objective == Objective::kMaxMin && is_linked_) {
    const double gap = (is_sampled_ ? kSampledAccuracy : kClosedFormAccuracy).floor_gap;
    return floor_search_.raise_shares(problem_, utility_, HUGE_VAL, gap, x_, *poll_);
  }
  if (utility_.objective != Objective::kMaxMin) return climb();
  ascent_.start(problem_, x_);
  return max_min_.solve(problem_, ascent_, problem_.lowest(sinrs_.value), x_, *poll_);
}

PowerStatus PowerOptimizer::search_under_floors() {
  const double gap = (is_sampled_ ? kSampledAccuracy : kClosedFormAccuracy).floor_gap;
  const bool may_slip = is_sampled_ || options_->evaluation.nearly_optimal_lsfd;
  raised_ = utility_;
  // The margin also keeps the reported SE, which rounds differently, on the right side.
  for (int k = 0; k < problem_.num_ues(); ++k) {
    raised_.floors[k] *= 1 + (may_slip && k < problem_.num_uplink ? kRenewalMargin : 1e-9);
  }
  start_x_ = x_;
  const PowerStatus first = floor_search_.raise_shares(problem_, raised_, 1, gap, x_, *poll_);
  const double met = judge().share;
  const double highest = raised_.lowest_share(sinrs_.value);
  const double share = met == 1 ? std::min(highest, 1.0) : (1 - kShareGivenUp) * highest;
  if (met < 1) start_x_ = x_;
  const PowerStatus second =
      floor_search_.climb(problem_, raised_, share, gap, start_x_, x_, *poll_);
  const int iterations = first.iterations + second.iterations;
  // Short of the floors, it is their share that counts.
  if (met < 1) return {first.converged, iterations, first.gap};
  return {second.converged, iterations, second.gap};
}

/// Replaces x_ and sinrs_ if an ascent from `start` ends above them.
void PowerOptimizer::climb_from(const Values& start, PowerStatus& status) {
  const Accuracy& accuracy = is_sampled_ ? kSampledAccuracy : kClosedFormAccuracy;
  ascent_.start(problem_, start);
  const int evaluations = ascent_.run(utility_, accuracy.ascent, *poll_);
  const AscentPoint& end = ascent_.point();
  const bool is_better = utility_(problem_, end.sinrs, slope_) > utility_(problem_, sinrs_, slope_);
  if (is_better) {
    x_ = end.x;
    sinrs_ = end.sinrs;
  }
  if (is_better || status.iterations == 0) {
    status.gap = ascent_.next_gain();
    status.converged =
        status.gap <= accuracy.stationary_gap && evaluations < accuracy.ascent.max_evaluations;
  }
  status.iterations += evaluations;
}

PowerStatus PowerOptimizer::climb() {
  start_x_ = x_;
  PowerStatus status;
  climb_from(start_x_, status);
  // Plain maximum ratio has one start, as its numbers are pinned.
  const bool is_pinned =
      !is_linked_ && scheme(options_->evaluation.processing).moments == maximum_ratio_moments;
  if (is_pinned || utility_.objective != Objective::kSum || !problem_.has_cross_links())
    return status;
  // Under a strong cross link one direction should be silent, and no ascent leads there.
  for (const bool is_uplink : {true, false}) {
    one_way_x_ = start_x_;
    for (int i = 0; i < problem_.size(); ++i) {
      if ((i < problem_.uplink_rows) != is_uplink) one_way_x_[i] *= 1e-4;
    }
    problem_.sum_powers(one_way_x_, one_way_.power);
    problem_.evaluate(one_way_x_, one_way_, *poll_);
    const double lead = utility_(problem_, one_way_, slope_) - utility_(problem_, sinrs_, slope_);
    if (lead > std::log(kPromisingShare)) climb_from(one_way_x_, status);
  }
  return status;
}

void PowerOptimizer::record() {
  const bool has_prices = utility_.objective != Objective::kMaxMin;
  const Values& prices = has_floors_ ? floor_search_.prices() : ascent_.point().slope;
  for (int k = 0; k < problem_.num_ues(); ++k) {
    sinr_[problem_.ues()[k]] = sinrs_.value[k];
    if (has_prices) prices_[problem_.ues()[k]] = prices[k] / log_slope_of_rate(sinrs_.value[k]);
  }
  radiated_ += dot(utility_.sender_costs.data(), sinrs_.power.data(), problem_.num_senders());
  if (has_floors_) standing_.share = std::min(standing_.share, utility_.lowest_share(sinrs_.value));
}

}  // namespace cfduplex
