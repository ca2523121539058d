#include "se/filters/central/filter_groups.hpp"

#include <numeric>

namespace cfduplex::filters {

void FilterGroups::list_aps(const Direction& direction) {
  starts_.assign(direction.num_ues() + 2, 0);
  for (const int ap : direction.aps()) {
    for (const int index : direction.served_by(ap)) ++starts_[index + 2];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  aps_.resize(starts_.back());
  for (const int ap : direction.aps()) {
    for (const int index : direction.served_by(ap)) aps_[starts_[index + 1]++] = ap;
  }
}

void FilterGroups::update(const Direction& direction, CentralKind kind, const Poll& poll) {
  kind_ = kind;
  list_aps(direction);
  const int num_ues = direction.num_ues();
  order_.assign(direction.everyone().begin(), direction.everyone().end());
  // The order also puts groups with the same APs near each other, which the cache likes.
  const auto is_before = [&](int left, int right) {
    const Indices a = aps_of(left);
    const Indices b = aps_of(right);
    return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end());
  };
  std::sort(order_.begin(), order_.end(), [&](int left, int right) {
    return is_before(left, right) || (left < right && !is_before(right, left));
  });

  groups_.clear();
  ues_.clear();
  num_aps_ = num_links_ = 0;
  for (int begin = 0, end = 0; begin < num_ues; begin = end) {
    if (num_ues > kShortOrder) poll();
    while (end < num_ues && !is_before(order_[begin], order_[end])) ++end;
    if (aps_of(order_[begin]).size() > 0) add(direction, {&order_[begin], end - begin});
  }
  const int* ues = ues_.data();
  for (FilterGroup& group : groups_) {
    group.ues = {ues, num_ues};
    ues += num_ues;
  }
}

void FilterGroups::add(const Direction& direction, Indices own) {
  enum Role : std::uint8_t { kOutsider, kMember, kOwn };
  roles_.assign(direction.num_ues(), kMember);
  if (kind_ != CentralKind::kMmse) direction.find_partners(own[0], roles_.data());
  for (const int index : own) roles_[index] = kOwn;
  int num_members = 0;
  for (const Role role : {kMember, kOwn, kOutsider}) {
    for (const int index : direction.everyone()) {
      if (roles_[index] != role) continue;
      ues_.push_back(index);
      if (role != kOutsider) ++num_members;
    }
  }
  const Indices aps = aps_of(own[0]);
  groups_.push_back({aps, {}, num_members, own.size(), groups_.size(), num_aps_, num_links_});
  num_aps_ += aps.size();
  num_links_ += aps.size() * own.size();
}

}  // namespace cfduplex::filters
