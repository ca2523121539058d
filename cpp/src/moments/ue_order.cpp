#include "moments/ue_order.hpp"

#include <array>

namespace cfduplex {

void UeOrder::sort(const Network& network, const Estimates& estimates, const Flags& active) {
  const int count = network.num_ues();
  // Uplink, downlink or idle, and without branches, which random traffic would defeat.
  const auto kind = [&](int index) {
    return active.size() == 0 || active[index] ? 1 - static_cast<int>(network.is_uplink[index]) : 2;
  };
  int num_active = 0;
  num_uplink = 0;
  for (int index = 0; index < count; ++index) {
    num_uplink += static_cast<int>(kind(index) == 0);
    num_active += static_cast<int>(kind(index) != 2);
  }
  ue.resize(count);
  std::array<int, 3> next = {0, num_uplink, num_active};
  for (const int index : estimates.by_pilot) ue[next[kind(index)]++] = index;

  group.reserve(count);
  group.resize(num_active);
  if (num_active == 0) return;
  const auto are_mates = [&](int place) {
    return place != num_uplink && network.pilots[ue[place - 1]] == network.pilots[ue[place]];
  };
  const int last = num_active - 1;
  group[0].begin = 0;
  group[last].end = last + 1;
  for (int place = 1; place <= last; ++place) {
    group[place].begin = are_mates(place) ? group[place - 1].begin : place;
  }
  for (int place = last; place > 0; --place) {
    group[place - 1].end = group[place].begin != place ? group[place].end : place;
  }
}

}  // namespace cfduplex
