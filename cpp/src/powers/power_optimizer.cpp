#include "powers/power_optimizer.hpp"

#include <algorithm>
#include <cmath>

#include "powers/fractional.hpp"
#include "se/schemes.hpp"

namespace cfduplex {
namespace {

constexpr AscentSettings kAscentSettings{1e-8, 1e-7, 1000};
/// Above the tolerance, because rounding may end a line search just short of that.
constexpr double kStationaryGap = 1e-6;

}  // namespace

PowerStatus PowerOptimizer::optimize(const Prepared& prepared, const Modes& modes,
                                     const PowerOptions& options, const Eigen::VectorXd& ul_budget,
                                     const Poll& poll, Network& network) {
  check_support(options.evaluation, network);
  const Terms& terms = prepared.terms(options.evaluation, poll);
  fill_default_allocation(prepared, default_allocation_, per_ap_);
  if (network.dl_allocation.size() == 0) {
    network.dl_allocation.swap(spare_allocation_);
    network.dl_allocation = default_allocation_;
  }
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    if (!transmits(modes[ap])) network.dl_allocation.row(ap) = default_allocation_.row(ap);
  }
  problem_.build(terms, modes, ul_budget, options.weights, Directions::kBoth, poll);
  served_ = problem_.ues();
  if (problem_.has_cross_links()) return solve(options.objective, ul_budget, poll, network);
  // Apart, the weaker direction does not hold the other down to its own max-min level.
  PowerStatus both;
  for (const Directions directions : {Directions::kUplink, Directions::kDownlink}) {
    problem_.build(terms, modes, ul_budget, options.weights, directions, poll);
    const PowerStatus one = solve(options.objective, ul_budget, poll, network);
    both = {both.converged && one.converged, both.iterations + one.iterations,
            std::max(both.gap, one.gap)};
  }
  return both;
}

void PowerOptimizer::clear_allocation(Network& network) {
  if (network.dl_allocation.size() == 0) return;
  spare_allocation_.swap(network.dl_allocation);
  network.dl_allocation.resize(0, 0);
}

PowerStatus PowerOptimizer::solve(Objective objective, const Eigen::VectorXd& ul_budget,
                                  const Poll& poll, Network& network) {
  PowerStatus status;
  problem_.read_amplitudes(network, ul_budget, x_);
  if (problem_.num_ues() > 0) {
    problem_.sum_powers(x_, start_.power);
    problem_.evaluate(x_, start_, poll);
    ascent_.start(problem_, x_);
    status = objective == Objective::kMaxMin
                 ? max_min_.solve(problem_, ascent_, problem_.lowest(start_.value), x_, poll)
                 : climb(objective, network.prelog(), poll);
  }
  problem_.write_powers(x_, ul_budget, network);
  return status;
}

PowerStatus PowerOptimizer::climb(Objective objective, double prelog, const Poll& poll) {
  utility_.objective = objective;
  utility_.floor_nats = kSeFloor * std::log(2.0) / prelog;
  const int evaluations = ascent_.run(utility_, kAscentSettings, poll);
  const AscentPoint& end = ascent_.point();
  if (utility_(problem_, end.sinrs.value, slope_) > utility_(problem_, start_.value, slope_)) {
    x_ = end.x;
  }
  const double gap = ascent_.next_gain();
  return {gap <= kStationaryGap && evaluations < kAscentSettings.max_evaluations, evaluations, gap};
}

}  // namespace cfduplex
