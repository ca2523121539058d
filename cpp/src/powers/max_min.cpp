#include "powers/max_min.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace cfduplex {
namespace {

using simd::load;
using simd::Pack;

constexpr double kGap = 1e-3;  // between the bound and the lowest SE, relative
constexpr int kMaxEvaluations = 3000;
constexpr int kRoundEvaluations = 40;
constexpr double kHighestSharpness = 8;
constexpr double kMaxMinBarrier = 1e-5;
// A prior that falls too fast or too far takes many rounds to come back.
constexpr double kLargestFall = 0.1;
constexpr double kLowestPrior = 1e-8;
constexpr int kBoundPasses = 30;
constexpr double kTiny = 1e-200;

double total(const Values& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

}  // namespace

/// At least the highest gain that any beam gives downlink UE q in the virtual network. The tangents
/// of the mates' terms at the present beam make the bound separate over the APs.
double MaxMin::virtual_beam_gain(const PowerProblem& problem, const AscentPoint& point, int q,
                                 const Poll& poll) {
  const double* x = &point.x[problem.beam(q)];
  const double* signal = &problem.signal[problem.beam(q)];
  const double* noise = problem.weigh_beam(q, virtual_power_, virtual_noise_, beam_noise_);
  problem.weigh_leaks(q, virtual_power_, point.sinrs.leak, leak_price_, poll);
  const double leaked = dot(x, leak_price_.data(), problem.ap_rows);
  const double spent = weighted_dot(noise, x, x, problem.ap_rows);
  const double scale = point.sinrs.amplitude[q] / (spent + leaked);
  Pack gain{};
  for (int row = 0; row < problem.ap_rows; row += simd::kLanes) {
    const Pack net = simd::max(load(signal + row) - scale * load(&leak_price_[row]), Pack{});
    gain += load(signal + row) > 0.0 ? net * net / load(noise + row) : Pack{};
  }
  return simd::sum(gain) + scale * (scale * leaked);
}

/// Uplink-downlink duality. Reverse every link, let the UEs send any powers λ, and give the senders
/// any noise powers μ with Σ μ = Σ λ. Then no powers give all real UEs more than the highest of
/// these virtual SINRs. The ascent's prices are a good λ and μ; each pass turns down the UEs
/// that stand out, until the bound meets `target` or stalls.
double MaxMin::upper_bound(const PowerProblem& problem, const Ascent& ascent, double target,
                           const Poll& poll) {
  const Values& budget_price = ascent.budget_price();
  const double budget_total = total(budget_price) + kTiny * problem.num_senders();
  virtual_power_ = ascent.interference_price();
  virtual_gain_.resize(problem.num_ues());
  double bound = std::numeric_limits<double>::infinity();
  for (int pass = 0; pass < kBoundPasses; ++pass) {
    const double power_total = total(virtual_power_);
    problem.weigh_coupling(virtual_power_, virtual_noise_);
    for (int sender = 0; sender < problem.num_senders(); ++sender) {
      virtual_noise_[sender] += (budget_price[sender] + kTiny) / budget_total * power_total;
    }
    double highest = 0;
    double mean_inverse = 0;
    for (int k = 0; k < problem.num_ues(); ++k) {
      virtual_gain_[k] = k < problem.num_uplink
                             ? problem.signal[k] * problem.signal[k] / virtual_noise_[k]
                             : virtual_beam_gain(problem, ascent.point(), k, poll);
      const double sinr = virtual_power_[k] * virtual_gain_[k];
      highest = std::max(highest, sinr);
      mean_inverse += ascent.point().slope[k] / sinr;
    }
    if (!std::isfinite(mean_inverse) || !std::isfinite(highest)) break;
    const double before = bound;
    bound = std::min(bound, highest);
    if (bound <= target || before - bound < 0.02 * (bound - target)) break;
    for (int k = 0; k < problem.num_ues(); ++k) {
      virtual_power_[k] = std::min(virtual_power_[k], 1 / (mean_inverse * virtual_gain_[k]));
    }
  }
  return bound;
}

PowerStatus MaxMin::solve(const PowerProblem& problem, Ascent& ascent, double lowest, Values& x,
                          const Poll& poll) {
  const int num_ues = problem.num_ues();
  utility_.objective = Objective::kMaxMin;
  utility_.sharpness = 1;
  utility_.prior = problem.weight;
  double bound = std::numeric_limits<double>::infinity();
  double tolerance = kGap;
  for (int evaluations = 0;;) {
    const int used = ascent.run(utility_, {tolerance, kMaxMinBarrier, kRoundEvaluations}, poll);
    evaluations += used;
    const AscentPoint& point = ascent.point();
    if (const double reached = problem.lowest(point.sinrs.value); reached > lowest) {
      lowest = reached;
      x = point.x;
    }
    const double target = std::expm1(std::log1p(lowest) * (1 + kGap));
    bound = std::min(bound, upper_bound(problem, ascent, target, poll));
    const double gap = std::log1p(bound) / std::log1p(lowest) - 1;
    if (bound <= target) return {true, evaluations, std::clamp(gap, 0.0, kGap)};
    if (evaluations >= kMaxEvaluations) return {false, evaluations, gap};

    const bool has_moved = used > 1;
    tolerance = std::min(has_moved ? tolerance : 0.3 * tolerance, 0.01 * gap * gap);
    utility_.sharpness = std::min(2 * utility_.sharpness, kHighestSharpness);
    for (int k = 0; k < num_ues; ++k) {
      double& prior = utility_.prior[k];
      prior = std::max(point.slope[k], kLargestFall * prior) + kLowestPrior / num_ues;
    }
  }
}

}  // namespace cfduplex
