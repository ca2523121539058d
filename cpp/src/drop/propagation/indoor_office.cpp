// InH mixed office of 3GPP TR 38.901: tables 7.4.1-1, 7.4.2-1 and 7.5-6.
#include <limits>

#include "drop/propagation/two_states.hpp"

namespace cfduplex {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

TwoStateLaw::HeightEffects office_heights(double /*higher_m*/, double /*lower_m*/,
                                          double /*carrier_ghz*/) {
  return {/*breakpoint_m=*/kUnlimited, /*blocked_db=*/0};
}

simd::Pack office_clear_chance(simd::Pack distance_m) {
  const auto is_near = distance_m < 6.5;
  const simd::Pack decay = simd::exp(is_near ? simd::min(1.2 - distance_m, simd::Pack{}) * (1 / 4.7)
                                             : (6.5 - distance_m) * (1 / 32.6));
  return is_near ? decay : 0.32 * decay;
}

std::unique_ptr<LinkGains> office_gains(const Propagation& propagation, const Layout& layout) {
  const TwoStateLaw law{
      /*clear=*/{32.4, 20, 17.3, /*shadowing_db=*/3, /*decorrelation_m=*/10},
      /*blocked=*/{17.3, 24.9, 38.3, /*shadowing_db=*/8.03, /*decorrelation_m=*/6},
      /*beyond_breakpoint_db=*/0,
      office_heights,
      office_clear_chance,
      /*rician_factor=*/{7, 4},
  };
  return std::make_unique<TwoStateGains>(law, propagation, layout);
}

}  // namespace

Model indoor_office_model() {
  const Model::Validity validity{/*carrier_hz=*/{0.5e9, 100e9}, /*height_m=*/{0, kUnlimited},
                                 /*distance_m=*/{1, 150}, /*is_direct_distance=*/true};
  // A hall has walls, so it does not wrap around.
  return {PropagationModel::k3gppIndoor,
          "3gpp-indoor",
          Model::kAbsolute | Model::kCorrelatedShadowing | Model::kTakesCarrierAndHeights |
              Model::kDrawsStates,
          /*noise_figure_db=*/7,
          Model::Heights{3, 1.5},
          validity,
          office_gains};
}

}  // namespace cfduplex
