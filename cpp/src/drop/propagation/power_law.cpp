// A model of the plane, whose gain is 1 up to the reference distance.
#include "drop/propagation/one_law.hpp"

namespace cfduplex {
namespace {

std::unique_ptr<LinkGains> power_law_gains(const Propagation& propagation, const Layout& layout) {
  const PathLoss::Law law{propagation.reference_distance_m, /*reference_gain=*/1,
                          propagation.path_loss_exponent, /*squared_height=*/0, /*flat_below=*/1};
  const Shadowing::Rule shadowing{/*deviation_db=*/0, Shadowing::Correlation::kNone,
                                  /*half_distance_m=*/0, /*absent_within_m=*/0};
  return std::make_unique<OneLawGains>(law, shadowing, propagation, layout);
}

}  // namespace

Model power_law_model() {
  return {PropagationModel::kPowerLaw, "power-law",          Model::kTakesExponent,
          /*noise_figure_db=*/9,       Model::Heights{0, 0},
          /*validity=*/std::nullopt,   power_law_gains};
}

}  // namespace cfduplex
