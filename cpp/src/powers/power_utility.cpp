#include "powers/power_utility.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

using simd::kLanes;
using simd::load;
using simd::Pack;

void divide(Values& values, double divisor) {
  for (double& value : values) value /= divisor;
}

double log_sum(const Values& weight, const Values& sinr, Values& slope) {
  Pack total{};
  for (std::size_t k = 0; k < sinr.size(); k += kLanes) {
    const Pack value = load(&sinr[k]);
    total += load(&weight[k]) * simd::log1p(value);
    simd::store(&slope[k], load(&weight[k]) * value / (1.0 + value));
  }
  divide(slope, simd::sum(total));
  return std::log(simd::sum(total));
}

double mean_log(const Values& weight, double floor_nats, const Values& sinr, Values& slope) {
  Pack total{};
  for (std::size_t k = 0; k < sinr.size(); k += kLanes) {
    const Pack value = load(&sinr[k]);
    const Pack nats = simd::log1p(value) + floor_nats;
    total += load(&weight[k]) * simd::log(nats);
    simd::store(&slope[k], load(&weight[k]) * value / ((1.0 + value) * nats));
  }
  return simd::sum(total);
}

double soft_minimum(const Values& prior, double sharpness, double lowest, const Values& sinr,
                    Values& slope) {
  Pack total{};
  for (std::size_t k = 0; k < sinr.size(); k += kLanes) {
    // The limits keep the padding from overflowing and the strongest UEs from underflowing.
    const Pack exponent = simd::min(sharpness * simd::log(lowest / load(&sinr[k])), Pack{});
    const Pack term = load(&prior[k]) * simd::exp(simd::max(exponent, simd::broadcast(-200)));
    simd::store(&slope[k], term);
    total += term;
  }
  divide(slope, simd::sum(total));
  return std::log(lowest) - std::log(simd::sum(total)) / sharpness;
}

}  // namespace

double PowerUtility::operator()(const PowerProblem& problem, const Sinrs& sinrs,
                                Values& slope) const {
  slope.resize(sinrs.value.size());
  double value = of_sinrs(problem, sinrs.value, slope);
  if (has_costs()) value -= std::log(cost(sinrs.power));
  return multipliers.empty() ? value : value - penalty(sinrs.value, slope);
}

double PowerUtility::of_sinrs(const PowerProblem& problem, const Values& sinr,
                              Values& slope) const {
  switch (objective) {
    case Objective::kProportional:
      return mean_log(problem.weight, floor_nats, sinr, slope);
    case Objective::kMaxMin:
      if (!floors.empty()) return soft_lowest_share(sinr, slope);
      return soft_minimum(prior, sharpness, problem.lowest(sinr), sinr, slope);
    case Objective::kLeastPower:
      std::fill(slope.begin(), slope.end(), 0);
      return 0;
    default:
      return log_sum(problem.weight, sinr, slope);
  }
}

double PowerUtility::lowest_share(const Values& sinr) const {
  Pack lowest = simd::broadcast(HUGE_VAL);
  for (std::size_t k = 0; k < floors.size(); k += kLanes) {
    const Pack floor = load(&floors[k]);
    lowest = floor > 0.0 ? simd::min(lowest, simd::log1p(load(&sinr[k])) / floor) : lowest;
  }
  return simd::smallest(lowest);
}

double PowerUtility::soft_lowest_share(const Values& sinr, Values& slope) const {
  const double lowest = lowest_share(sinr);
  Pack total{};
  for (std::size_t k = 0; k < sinr.size(); k += kLanes) {
    const Pack value = load(&sinr[k]);
    const Pack rate = simd::log1p(value);
    const Pack ratio = simd::max(lowest * load(&floors[k]) / rate, simd::broadcast(1e-5));
    const Pack term = load(&prior[k]) * simd::exp(sharpness * simd::log(ratio));
    simd::store(&slope[k], term * value / ((1.0 + value) * rate));
    total += term;
  }
  divide(slope, simd::sum(total));
  return std::log(lowest) - std::log(simd::sum(total)) / sharpness;
}

/// Adds its derivatives to `slope`.
double PowerUtility::penalty(const Values& sinr, Values& slope) const {
  // Far below a target the exponential goes on as a parabola, which cannot overflow.
  constexpr double kSteepest = 3;
  Pack total{};
  for (std::size_t k = 0; k < sinr.size(); k += kLanes) {
    const Pack ratio = simd::max(load(&target_sinr[k]) / load(&sinr[k]), simd::broadcast(1e-5));
    const Pack exponent = sharpness * simd::log(ratio);
    const Pack beyond = simd::max(exponent - kSteepest, Pack{});
    const Pack term = load(&multipliers[k]) * simd::exp(exponent - beyond);
    simd::store(&slope[k], load(&slope[k]) + term * (1.0 + beyond));
    total += term * (1.0 + beyond * (1.0 + 0.5 * beyond));
  }
  return simd::sum(total) / sharpness;
}

}  // namespace cfduplex
