#include "drop/propagation/model.hpp"
#include "support/table.hpp"

namespace cfduplex {

const std::vector<Model>& models() {
  static const std::vector<Model> table = {
      power_law_model(),
      three_slope_model(),
      urban_micro_model(),
  };
  return table;
}

const Model& model_of(const Propagation& propagation) {
  return row_with(models(), propagation.model, "propagation");
}

double height_difference_m(const Propagation& propagation) {
  const Model::Heights& heights = model_of(propagation).heights;
  return heights.ap_m - heights.ue_m;
}

void validate(const Propagation& propagation) {
  if (model_of(propagation).has(Model::kTakesExponent)) {
    check_range("path_loss_exponent", propagation.path_loss_exponent, 0, 10);
    check_range("reference_distance_m", propagation.reference_distance_m, 1e-3, 1e6);
  }
  if (propagation.shadowing_db) check_range("shadowing_db", *propagation.shadowing_db, 0, 20);
}

}  // namespace cfduplex
