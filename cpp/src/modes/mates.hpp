#pragma once

#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Calls `use(slot, sum)` for each slot of `group`, with the sum of `value(other)` over its mates.
/// Linear in the group's size, and without the subtraction that would cancel next to a strong UE.
/// `scratch` is indexed by slot.
template <class Value, class Use>
[[gnu::always_inline]] inline void for_sums_over_mates(Slots group, simd::Pack* scratch,
                                                       Value value, Use use) {
  if (group.size() == 2) {
    use(group.begin, value(group.begin + 1));
    use(group.begin + 1, value(group.begin));
    return;
  }
  simd::Pack before{};
  for (int slot = group.begin; slot < group.end; ++slot) {
    scratch[slot] = before;
    before += value(slot);
  }
  simd::Pack after{};
  for (int slot = group.end - 1; slot >= group.begin; --slot) {
    use(slot, scratch[slot] + after);
    after += value(slot);
  }
}

/// Calls `use(slot, signal, interference)` with what the APs `first`, `first` + 1, … would each
/// give every slot as the only AP of that direction, leaving out the floor and the cross links.
template <class Use>
void for_lone_ap_terms(const MrTerms& terms, int first, simd::Pack* scratch, Use use) {
  const auto sent = [&](int slot) { return simd::load(&terms.sent(first, slot)); };
  for (int begin = 0; begin < terms.num_slots(); begin = terms.group[begin].end) {
    for_sums_over_mates(
        terms.group[begin], scratch, [&](int mate) { return sent(mate) * sent(mate); },
        [&](int slot, simd::Pack leak) {
          const simd::Pack own = simd::load(&terms.own(first, slot));
          use(slot, own * sent(slot),
              simd::load(&terms.noncoherent(first, slot)) + own * own * leak);
        });
  }
}

}  // namespace cfduplex
