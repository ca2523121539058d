#include "cfduplex/power.hpp"

#include "powers/fractional.hpp"
#include "powers/power_optimizer.hpp"
#include "se/schemes.hpp"
#include "support/checks.hpp"

namespace cfduplex {

void check_exponents(std::optional<double> ul_exponent, std::optional<double> dl_exponent) {
  if (ul_exponent) check_range("ul_exponent", *ul_exponent, -1, 1);
  if (dl_exponent) check_range("dl_exponent", *dl_exponent, -1, 1);
}

void validate(const PowerOptions& options, int num_ues) {
  check_weights(options.weights, num_ues);
  validate(options.evaluation);
  if (const Scheme& used = scheme(options.evaluation.processing); used.moments == nullptr) {
    refuse(std::string(
               "power_control is for the closed forms, and is not supported with processing '") +
           used.name + "'");
  }
  if (options.objective == Objective::kMaxMin && options.weights.size() != 0) {
    refuse("weights are not supported with the objective 'max-min'");
  }
}

Network fractional_power(Network network, std::optional<double> ul_exponent,
                         std::optional<double> dl_exponent) {
  validate(network);
  check_exponents(ul_exponent, dl_exponent);
  Eigen::VectorXd per_ue;
  Eigen::VectorXd per_ap;
  apply_fractional(ul_exponent, dl_exponent, network, per_ue, per_ap);
  return network;
}

Network optimize_power(Network network, const Modes& modes, const PowerOptions& options,
                       const Poll& poll, PowerStatus* status) {
  validate(network);
  validate(modes, network.num_aps());
  validate(options, network.num_ues());
  const Eigen::VectorXd ul_budget = network.ul_power;
  const PowerStatus end =
      PowerOptimizer().optimize(Prepared(network), modes, options, ul_budget, poll, network);
  if (status != nullptr) *status = end;
  return network;
}

}  // namespace cfduplex
