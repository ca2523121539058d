// Björnson and Sanguinetti 2020, with the noise figure of the book by them and Demir.
#include <cmath>

#include "drop/propagation/one_law.hpp"

namespace cfduplex {
namespace {

std::unique_ptr<LinkGains> urban_micro_gains(const Propagation& propagation, const Layout& layout) {
  // The reference is the difference in height.
  const PathLoss::Law law{/*reference_m=*/10, std::pow(10, (-30.5 - 36.7) / 10), /*exponent=*/3.67,
                          /*squared_height=*/1, /*flat_below=*/1};
  const Shadowing::Rule shadowing{/*deviation_db=*/4, Shadowing::Correlation::kBetweenUes,
                                  /*half_distance_m=*/9, /*absent_within_m=*/0};
  return std::make_unique<OneLawGains>(law, shadowing, propagation, layout);
}

}  // namespace

Model urban_micro_model() {
  return {PropagationModel::kUrbanMicro,
          "urban-micro",
          Model::kAbsolute | Model::kWrapsAround | Model::kCorrelatedShadowing,
          /*noise_figure_db=*/7,
          Model::Heights{11.5, 1.5},
          /*validity=*/std::nullopt,
          urban_micro_gains};
}

}  // namespace cfduplex
