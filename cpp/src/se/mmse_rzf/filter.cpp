#include "se/mmse_rzf/filter.hpp"

#include <numeric>

namespace cfduplex::mmse {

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
