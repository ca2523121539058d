// UMi street canyon of 3GPP TR 38.901: tables 7.4.1-1, 7.4.2-1 and 7.5-6.
#include <algorithm>

#include "drop/propagation/two_states.hpp"

namespace cfduplex {
namespace {

TwoStateLaw::HeightEffects canyon_heights(double higher_m, double lower_m, double carrier_ghz) {
  const auto above_traffic = [](double height_m) { return std::max(height_m - 1, 0.0); };
  return {4 * above_traffic(higher_m) * above_traffic(lower_m) * carrier_ghz / 0.3,
          -0.3 * (lower_m - 1.5)};
}

simd::Pack canyon_clear_chance(simd::Pack distance_m) {
  const simd::Pack near = 18.0 / simd::max(distance_m, simd::broadcast(18));
  return near + (1.0 - near) * simd::exp(-1.0 / 36 * distance_m);
}

std::unique_ptr<LinkGains> canyon_gains(const Propagation& propagation, const Layout& layout) {
  const TwoStateLaw law{
      /*clear=*/{32.4, 20, 21, /*shadowing_db=*/4, /*decorrelation_m=*/10},
      /*blocked=*/{22.4, 21.3, 35.3, /*shadowing_db=*/7.82, /*decorrelation_m=*/13},
      /*beyond_breakpoint_db=*/40 - 21,
      canyon_heights,
      canyon_clear_chance,
      /*rician_factor=*/{9, 5},
  };
  return std::make_unique<TwoStateGains>(law, propagation, layout);
}

}  // namespace

Model street_canyon_model() {
  // The standard has a range for the UE's height and one value for the AP's. Here either end of a
  // link may be an AP, so the range is for both.
  const Model::Validity validity{/*carrier_hz=*/{0.5e9, 100e9}, /*height_m=*/{1.5, 22.5},
                                 /*distance_m=*/{10, 5000}, /*is_direct_distance=*/false};
  return {PropagationModel::k3gppUmi,
          "3gpp-umi",
          Model::kAbsolute | Model::kWrapsAround | Model::kCorrelatedShadowing |
              Model::kTakesCarrierAndHeights | Model::kDrawsStates,
          /*noise_figure_db=*/7,
          Model::Heights{10, 1.5},
          validity,
          canyon_gains};
}

}  // namespace cfduplex
