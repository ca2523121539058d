#include "modes/strongest.hpp"

#include <algorithm>

#include "support/simd.hpp"

namespace cfduplex {

void follow_strongest_ues(const Prepared& prepared, Modes& modes) {
  using Gains = Eigen::Array<double, simd::kPadding, 1>;
  const FlagMatrix& serves = prepared.network->serves;
  const Terms& terms = prepared.terms;
  modes.resize(terms.num_aps);
  for (int first = 0; first < terms.num_aps; first += simd::kPadding) {
    const int count = std::min(simd::kPadding, terms.num_aps - first);
    const auto highest_gain = [&](Places places) {
      Gains highest = Gains::Constant(-1);
      const auto for_each_ue = [&](auto gain_of) {
        for (int place = places.begin; place < places.end; ++place) {
          const int ue = terms.ue[place];
          highest = highest.max(gain_of(ue, &prepared.estimates.gain(first, ue)));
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
    const Gains lead = highest_gain(terms.uplink()) - highest_gain(terms.downlink());
    for (int index = 0; index < count; ++index) {
      modes[first + index] = lead[index] >= 0 ? Mode::kUplink : Mode::kDownlink;
    }
  }
}

}  // namespace cfduplex
