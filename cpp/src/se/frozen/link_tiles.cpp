#include "se/frozen/link_tiles.hpp"

#include <algorithm>

namespace cfduplex {

void LinkTiles::reset(const Prepared& prepared, bool is_uplink, bool has_leaks) {
  prepared_ = &prepared;
  places_ = prepared.order.direction(is_uplink);
  const int most_mates = std::max(prepared.order.largest_group(places_) - 1, 0);
  num_leaks_ = has_leaks ? std::min(most_mates, kMostLeaks) : 0;
  list_tiles();
  choose_mates();
}

void LinkTiles::list_tiles() {
  const Network& network = *prepared_->network;
  first_tile_.assign(1, 0);
  runs_.clear();
  num_links_ = 0;
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    for (int run = 0; run < num_runs(); ++run) {
      int served = 0;
      for (int index = run * simd::kLanes; index < std::min((run + 1) * simd::kLanes, num_ues());
           ++index) {
        served += static_cast<int>(network.may_serve(ap, ue(index)));
      }
      if (served > 0) runs_.push_back(run);
      num_links_ += served;
    }
    first_tile_.push_back(static_cast<int>(runs_.size()));
  }
}

void LinkTiles::choose_mates() {
  const Network& network = *prepared_->network;
  const Eigen::MatrixXd& deviation = prepared_->estimates->deviation;
  mates_.resize(num_runs() * simd::kLanes * kMostLeaks);
  for (int index = 0; index < num_runs() * simd::kLanes; ++index) {
    std::fill_n(&mates_[index * kMostLeaks], kMostLeaks, index);
    if (index >= num_ues() || num_leaks_ == 0) continue;
    const Places group = prepared_->order.group[places_.begin + index];
    const bool must_choose = group.size() - 1 > num_leaks_;
    if (must_choose) served_ = deviation.col(ue(index));
    for (int ap = 0; must_choose && ap < network.num_aps(); ++ap) {
      served_[ap] *= network.may_serve(ap, ue(index)) ? 1 : 0;
    }
    ranking_.clear();
    for (int other = group.begin - places_.begin; other < group.end - places_.begin; ++other) {
      if (other == index) continue;
      ranking_.emplace_back(must_choose ? -served_.dot(deviation.col(ue(other))) : 0, other);
    }
    const int count = std::min(group.size() - 1, num_leaks_);
    std::partial_sort(ranking_.begin(), ranking_.begin() + count, ranking_.end());
    for (int leak = 0; leak < count; ++leak)
      mates_[index * kMostLeaks + leak] = ranking_[leak].second;
  }
}

void LinkTiles::read(const Eigen::VectorXd& awake, Packs& runs) const {
  runs.resize(num_runs());
  for (int run = 0; run < num_runs(); ++run) {
    const int first = run * simd::kLanes;
    runs[run] = simd::load_first(num_ues() - first, &awake[places_.begin + first]);
  }
}

}  // namespace cfduplex
