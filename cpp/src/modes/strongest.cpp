#include "modes/strongest.hpp"

#include <algorithm>

#include "support/simd.hpp"

namespace cfduplex {

void follow_strongest_ues(const Prepared& prepared, Modes& modes) {
  using Gains = Eigen::Array<double, simd::kPadding, 1>;
  const FlagMatrix& serves = prepared.network->serves;
  const UeOrder& order = prepared.order;
  const int num_aps = prepared.network->num_aps();
  modes.resize(num_aps);
  for (int first = 0; first < num_aps; first += simd::kPadding) {
    const int count = std::min(simd::kPadding, num_aps - first);
    const auto highest_gain = [&](Places places) {
      Gains highest = Gains::Constant(-1);
      const auto for_each_ue = [&](auto gain_of) {
        for (int place = places.begin; place < places.end; ++place) {
          const int ue = order.ue[place];
          highest = highest.max(gain_of(ue, &prepared.estimates->gain(first, ue)));
        }
      };
      if (serves.size() == 0) {
        for_each_ue([](int /*ue*/, const double* gain) { return Gains::Map(gain); });
      } else {
        for_each_ue([&](int ue, const double* gain) {
          return Gains::NullaryExpr([&, ue, gain](Eigen::Index index) {
            return index < count && serves(first + index, ue) ? gain[index] : -1;
          });
        });
      }
      return highest;
    };
    const Gains lead = highest_gain(order.uplink()) - highest_gain(order.downlink());
    for (int index = 0; index < count; ++index) {
      modes[first + index] = lead[index] >= 0 ? Mode::kUplink : Mode::kDownlink;
    }
  }
}

}  // namespace cfduplex
