#pragma once

#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Calls `use(place, sum)` for each place of `group`, with the sum of `value(other)` over its
/// mates. Linear in the group's size, and without the subtraction that would cancel next to a
/// strong UE. `scratch` is indexed by place.
template <class Value, class Use>
[[gnu::always_inline]] inline void for_sums_over_mates(Places group, simd::Pack* scratch,
                                                       Value value, Use use) {
  if (group.size() == 2) {
    use(group.begin, value(group.begin + 1));
    use(group.begin + 1, value(group.begin));
    return;
  }
  simd::Pack before{};
  for (int place = group.begin; place < group.end; ++place) {
    scratch[place] = before;
    before += value(place);
  }
  simd::Pack after{};
  for (int place = group.end - 1; place >= group.begin; --place) {
    use(place, scratch[place] + after);
    after += value(place);
  }
}

/// Calls `use(place, signal, interference)` with what the APs `first`, `first` + 1, … would each
/// give every place as the only AP of that direction, leaving out the floor and the cross links.
template <class Use>
void for_lone_ap_terms(const Terms& terms, int first, simd::Pack* scratch, Use use) {
  const auto sent = [&](int place) { return simd::load(&terms.sent(first, place)); };
  for (int begin = 0; begin < terms.num_places(); begin = terms.group[begin].end) {
    for_sums_over_mates(
        terms.group[begin], scratch, [&](int mate) { return sent(mate) * sent(mate); },
        [&](int place, simd::Pack leak) {
          const simd::Pack heard = simd::load(&terms.heard(first, place));
          use(place, heard * sent(place),
              simd::load(&terms.noncoherent(first, place)) + heard * heard * leak);
        });
  }
}

}  // namespace cfduplex
