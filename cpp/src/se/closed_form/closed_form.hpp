#pragma once

#include <Eigen/Core>

#include "cfduplex/evaluate.hpp"
#include "se/closed_form/terms.hpp"

namespace cfduplex {

/// The closed form for any modes. Every system is evaluated here.
class ClosedForm {
 public:
  /// Allocates only when M or K changes.
  void evaluate(const Terms& terms, const Modes& modes, Evaluation& result, const Poll& poll = {});

  /// After evaluate(): interference from the transmitting APs at each AP, relative to the noise.
  const Eigen::VectorXd& cross_level() const { return cross_level_; }

 private:
  void read_modes(const Terms& terms, const Modes& modes);
  double sinr(const Terms& terms, int place);

  Eigen::VectorXd receiving_, transmitting_;  // 1 or 0 per AP
  Eigen::VectorXi transmitters_;
  Eigen::VectorXd cross_level_;
  Eigen::VectorXd active_heard_;
};

/// Sets se and sum_se from result.sinr, and the standard errors to 0.
void fill_se_from_sinr(double prelog, Evaluation& result);

}  // namespace cfduplex
