#include "powers/power_utility.hpp"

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

double PowerUtility::operator()(const PowerProblem& problem, const Values& sinr,
                                Values& slope) const {
  slope.resize(sinr.size());
  if (objective == Objective::kSum) return log_sum(problem.weight, sinr, slope);
  if (objective == Objective::kProportional) {
    return mean_log(problem.weight, floor_nats, sinr, slope);
  }
  return soft_minimum(prior, sharpness, problem.lowest(sinr), sinr, slope);
}

}  // namespace cfduplex
