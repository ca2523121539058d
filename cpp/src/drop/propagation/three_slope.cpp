// Ngo et al. 2017: Hata-COST231 at 1.9 GHz, whose constant is for distances in kilometres.
#include <cmath>

#include "drop/propagation/one_law.hpp"

namespace cfduplex {
namespace {

std::unique_ptr<LinkGains> three_slope_gains(const Propagation& propagation, const Layout& layout) {
  constexpr double kBreakpointM = 50;
  const double gain_db = -140.715 - 35 * std::log10(kBreakpointM / 1000);
  const PathLoss::Law law{kBreakpointM, std::pow(10, gain_db / 10), /*exponent=*/3.5,
                          /*squared_height=*/0, /*flat_below=*/std::pow(10 / kBreakpointM, 2)};
  const Shadowing::Rule shadowing{/*deviation_db=*/8, Shadowing::Correlation::kByNode,
                                  /*half_distance_m=*/100, /*absent_within_m=*/kBreakpointM};
  return std::make_unique<OneLawGains>(law, shadowing, propagation, layout);
}

}  // namespace

Model three_slope_model() {
  return {PropagationModel::kThreeSlope,
          "three-slope",
          Model::kAbsolute | Model::kWrapsAround | Model::kCorrelatedShadowing,
          /*noise_figure_db=*/9,
          Model::Heights{15, 1.65},
          /*validity=*/std::nullopt,
          three_slope_gains};
}

}  // namespace cfduplex
