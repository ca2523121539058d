#include "powers/floor_search.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

constexpr int kMostFloorEvaluations = 4000;
constexpr int kEvaluationsPerUpdate = 25;
constexpr double kFirstSharpness = 2;
constexpr double kLastSharpness = 8;
constexpr double kShareSharpness = 16;
// A multiplier that moves too fast or falls too far takes many rounds to come back.
constexpr double kSteepestFall = 0.1;
constexpr double kSteepestRise = 100;
constexpr double kLowestMultiplier = 1e-9;
/// The most by which a search aims above a floor, in log SINR.
constexpr double kWidestMargin = 5e-3;
/// In units of the gap: the tightest tolerance of an ascent, and the most that its next step may
/// promise at a point that counts as stationary.
constexpr double kTightestTolerance = 1e-3;
constexpr double kStationaryGain = 0.02;

double next_multiplier(double before, double wanted) {
  return std::clamp(wanted, kSteepestFall * before, kSteepestRise * before) + kLowestMultiplier;
}

}  // namespace

void FloorSearch::forget(int num_ues) {
  kept_priors_.setZero(num_ues);
  kept_multipliers_.setZero(num_ues);
}

void FloorSearch::evaluate(const Values& x, const Poll& poll) {
  problem_->sum_powers(x, sinrs_.power);
  problem_->evaluate(x, sinrs_, poll);
}

/// Unknown multipliers get an equal part of `total`.
void FloorSearch::recall(const Eigen::VectorXd& kept, double total, Values& multipliers) const {
  multipliers.assign(utility_.floors.size(), 0);
  for (int k = 0; k < problem_->num_ues(); ++k) {
    const double known = kept[problem_->ues()[k]];
    const double part = total / problem_->num_ues();
    if (utility_.floors[k] > 0) multipliers[k] = known > 0 ? std::max(known, 1e-3 * part) : part;
  }
}

void FloorSearch::keep(const Values& multipliers, Eigen::VectorXd& kept) const {
  for (int k = 0; k < problem_->num_ues(); ++k) kept[problem_->ues()[k]] = multipliers[k];
}

PowerStatus FloorSearch::raise_shares(const PowerProblem& problem, const PowerUtility& utility,
                                      double enough, double gap, Values& x, const Poll& poll) {
  problem_ = &problem;
  utility_ = utility;
  evaluate(x, poll);
  double best = utility_.lowest_share(sinrs_.value);
  if (best >= enough) return {};
  utility_.objective = Objective::kMaxMin;
  utility_.sharpness = kFirstSharpness;
  recall(kept_priors_, 1, utility_.prior);
  ascent_.start(problem, x);
  double tolerance = gap;
  PowerStatus status{false};
  while (!status.converged && status.iterations < kMostFloorEvaluations) {
    const int used = ascent_.run(utility_, {tolerance, 0.01 * gap, kEvaluationsPerUpdate}, poll);
    status.iterations += used;
    const AscentPoint& point = ascent_.point();
    if (const double reached = utility_.lowest_share(point.sinrs.value); reached > best) {
      best = reached;
      x = point.x;
    }
    if (best >= enough) return {true, status.iterations};
    // At a stationary point, no powers raise the mean of the log shares under these weights.
    double mean = 0;
    for (int k = 0; k < problem.num_ues(); ++k) {
      if (utility_.floors[k] == 0) continue;
      const double weight = point.slope[k] / log_slope_of_rate(point.sinrs.value[k]);
      mean += weight * std::log(std::log1p(point.sinrs.value[k]) / (utility_.floors[k] * best));
      utility_.prior[k] = next_multiplier(utility_.prior[k], weight);
    }
    status.gap = std::max(mean, 0.0) + ascent_.next_gain();
    status.converged = status.gap <= gap && ascent_.next_gain() <= kStationaryGain * gap;
    tolerance = std::min(used > 1 ? tolerance : 0.3 * tolerance,
                         0.01 * std::max(status.gap * status.gap, kTightestTolerance * gap));
    utility_.sharpness = std::min(2 * utility_.sharpness, kShareSharpness);
  }
  keep(utility_.prior, kept_priors_);
  return status;
}

/// A little above the floors, so that rounds end inside. That costs a third of the gap at most.
void FloorSearch::set_targets(double gap) {
  utility_.target_sinr = least_sinr_;
  for (int k = 0; k < problem_->num_ues(); ++k) {
    if (least_sinr_[k] == 0) continue;
    const double affordable = gap / (3 * problem_->num_ues() * utility_.multipliers[k]);
    utility_.target_sinr[k] *= 1 + std::min(affordable, kWidestMargin);
  }
}

bool FloorSearch::meets_floors(const Sinrs& sinrs) const {
  for (int k = 0; k < problem_->num_ues(); ++k) {
    if (!(sinrs.value[k] >= least_sinr_[k])) return false;
  }
  return true;
}

/// Sets trial_ and sinrs_ to a point that meets the floors, on the way from the ascent's to
/// `inside`.
void FloorSearch::draw_back(const Values& inside, const Poll& poll) {
  const Values& outside = ascent_.point().x;
  trial_.resize(inside.size());
  for (const double part : {0.0, 1e-4, 1e-3, 1e-2, 0.1, 0.4, 1.0}) {
    for (std::size_t i = 0; i < inside.size(); ++i) {
      trial_[i] = (1 - part) * outside[i] + part * inside[i];
    }
    evaluate(trial_, poll);
    if (meets_floors(sinrs_)) return;
  }
}

PowerStatus FloorSearch::climb(const PowerProblem& problem, const PowerUtility& utility,
                               double share, double gap, const Values& start, Values& x,
                               const Poll& poll) {
  problem_ = &problem;
  utility_ = utility;
  least_sinr_ = utility.floors;
  for (double& least : least_sinr_) least = std::expm1(share * least);
  evaluate(x, poll);
  double best = utility(problem, sinrs_, scratch_);
  recall(kept_multipliers_, utility.objective == Objective::kLeastPower ? 1 : 0.1,
         utility_.multipliers);
  utility_.sharpness = kFirstSharpness;
  ascent_.start(problem, start);
  double tolerance = gap;
  PowerStatus status{false};
  while (!status.converged && status.iterations < kMostFloorEvaluations) {
    set_targets(gap);
    const int used = ascent_.run(utility_, {tolerance, 1e-3 * gap, kEvaluationsPerUpdate}, poll);
    status.iterations += used;
    draw_back(x, poll);
    if (const double reached = utility(problem, sinrs_, scratch_); reached > best) {
      best = reached;
      x = trial_;
    }
    // The Lagrangian at its stationary point estimates the optimum from above.
    const AscentPoint& point = ascent_.point();
    double lagrangian = utility(problem, point.sinrs, scratch_);
    for (int k = 0; k < problem.num_ues(); ++k) {
      if (least_sinr_[k] == 0) continue;
      const double multiplier = point.slope[k] - scratch_[k];
      lagrangian += multiplier * std::max(std::log(point.sinrs.value[k] / least_sinr_[k]), 0.0);
      utility_.multipliers[k] = next_multiplier(utility_.multipliers[k], multiplier);
    }
    status.gap = std::max(lagrangian - best, 0.0) + ascent_.next_gain();
    status.converged = status.gap <= gap && ascent_.next_gain() <= kStationaryGain * gap;
    tolerance = std::min(used > 1 ? tolerance : 0.3 * tolerance,
                         std::max(0.01 * status.gap * status.gap, kTightestTolerance * gap));
    utility_.sharpness = std::min(2 * utility_.sharpness, kLastSharpness);
  }
  keep(utility_.multipliers, kept_multipliers_);
  return status;
}

}  // namespace cfduplex
