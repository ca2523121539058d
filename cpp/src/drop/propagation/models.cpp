#include "drop/propagation/model.hpp"
#include "support/table.hpp"

namespace cfduplex {
namespace {

void check_carrier_and_heights(const Propagation& propagation, int num_aps) {
  constexpr double kMaxHeightM = 1000;
  const Eigen::VectorXd& ap_heights = propagation.ap_height_m;
  if (!propagation.carrier_hz && ap_heights.size() == 0 && !propagation.ue_height_m) return;
  const auto takes_them = [](const Model& row) { return row.has(Model::kTakesCarrierAndHeights); };
  if (!takes_them(model_of(propagation))) {
    refuse("carrier_hz, ap_height_m and ue_height_m need the propagation " +
           names_with(models(), takes_them));
  }
  check_range("carrier_hz", propagation.carrier_hz.value_or(kDefaultCarrierHz), 1e8, 1e12);
  if (ap_heights.size() > 1) check_length("ap_height_m", ap_heights.size(), num_aps, "AP");
  for (const double height : ap_heights) check_range("ap_height_m", height, 0, kMaxHeightM);
  check_range("ue_height_m", ue_height_m(propagation), 0, kMaxHeightM);
}

}  // namespace

const std::vector<Model>& models() {
  static const std::vector<Model> table = {
      power_law_model(),     three_slope_model(),   urban_micro_model(),
      street_canyon_model(), indoor_office_model(),
  };
  return table;
}

const Model& model_of(const Propagation& propagation) {
  return row_with(models(), propagation.model, "propagation");
}

Eigen::VectorXd ap_heights_m(const Propagation& propagation) {
  if (propagation.ap_height_m.size() != 0) return propagation.ap_height_m;
  return Eigen::VectorXd::Constant(1, model_of(propagation).heights.ap_m);
}

double ue_height_m(const Propagation& propagation) {
  return propagation.ue_height_m.value_or(model_of(propagation).heights.ue_m);
}

void validate(const Propagation& propagation, int num_aps) {
  check_carrier_and_heights(propagation, num_aps);
  if (model_of(propagation).has(Model::kTakesExponent)) {
    check_range("path_loss_exponent", propagation.path_loss_exponent, 0, 10);
    check_range("reference_distance_m", propagation.reference_distance_m, 1e-3, 1e6);
  }
  if (propagation.shadowing_db) check_range("shadowing_db", *propagation.shadowing_db, 0, 20);
}

}  // namespace cfduplex
