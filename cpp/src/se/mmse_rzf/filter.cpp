#include "se/mmse_rzf/filter.hpp"

#include <limits>
#include <numeric>

#include "lanes/single_limits.hpp"

namespace cfduplex::mmse {

bool fits_single(const Side& side, const Filter& filter) {
  if (!side.fading.draws.allows_single) return false;
  const Eigen::VectorXd& budgets = side.network().dl_power;
  FilterLevels levels;
  double least_budget = std::numeric_limits<double>::infinity();
  double most_budget = 0;
  for (int index = 0; index < filter.num_aps(); ++index) {
    const int ap = filter.aps[index];
    const double error =
        side.is_iid() ? 0 : side.correlated.total_error(ap) / filter.loading[index];
    levels.total += side.strength(ap) / filter.loading[index] + error;
    // The uplink's errors only load the rows, which happens in double precision.
    if (side.is_uplink()) continue;
    levels.directed_error = std::max(levels.directed_error, error);
    levels.boost = std::max(levels.boost, budgets[ap] * filter.loading[index]);
    least_budget = std::min(least_budget, budgets[ap]);
    most_budget = std::max(most_budget, budgets[ap]);
  }
  // An AP with a tiny budget could limit a precoder by a power that has underflowed.
  if (least_budget < 1e-6 * most_budget) return false;
  for (int own = 0; own < filter.num_own; ++own) {
    double strength = 0;
    for (int index = 0; index < filter.num_aps(); ++index) {
      const double amplitude = side.amplitude(filter.aps[index], filter.ues[own]);
      strength += amplitude * amplitude / filter.loading[index];
    }
    levels.add_own(strength);
  }
  return levels.fit_single();
}

void FilterPlanner::sort_by_cluster(const Side& side, const Modes& modes) {
  active_aps_.clear();
  for (int ap = 0; ap < side.network().num_aps(); ++ap) {
    if (side.is_active(ap, modes[ap]) && side.strength(ap) > 0) active_aps_.push_back(ap);
  }
  order_.resize(side.num_ues());
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](int first, int second) {
    const int comparison = compare_clusters(side, first, second);
    return comparison != 0 ? comparison < 0 : first < second;
  });
}

int FilterPlanner::compare_clusters(const Side& side, int first, int second) const {
  const FlagMatrix& serves = side.network().serves;
  if (serves.size() == 0) return 0;
  for (const int ap : active_aps_) {
    const bool serves_first = serves(ap, side.ue(first));
    if (serves_first != serves(ap, side.ue(second))) return serves_first ? -1 : 1;
  }
  return 0;
}

void FilterPlanner::build(const Side& side, const Eigen::VectorXd& loading, int begin, int end) {
  filter_.aps.clear();
  filter_.loading.clear();
  for (const int ap : active_aps_) {
    if (!side.network().may_serve(ap, side.ue(order_[begin]))) continue;
    filter_.aps.push_back(ap);
    filter_.loading.push_back(loading[ap]);
  }
  const auto add_heard_ues = [&](int from, int to) {
    for (int place = from; place < to; ++place) {
      const auto hears = [&](int ap) { return side.amplitude(ap, order_[place]) > 0; };
      if (std::any_of(filter_.aps.begin(), filter_.aps.end(), hears)) {
        filter_.ues.push_back(order_[place]);
      }
    }
  };
  filter_.ues.clear();
  add_heard_ues(begin, end);
  filter_.num_own = filter_.num_ues();
  add_heard_ues(0, begin);
  add_heard_ues(end, side.num_ues());
}

}  // namespace cfduplex::mmse
