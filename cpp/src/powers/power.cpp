#include "cfduplex/power.hpp"

#include "cfduplex/frame.hpp"
#include "modes/objectives.hpp"
#include "powers/fractional.hpp"
#include "powers/power_optimizer.hpp"
#include "se/schemes.hpp"
#include "support/checks.hpp"

namespace cfduplex {

void check_exponents(std::optional<double> ul_exponent, std::optional<double> dl_exponent) {
  if (ul_exponent) check_range("ul_exponent", *ul_exponent, -1, 1);
  if (dl_exponent) check_range("dl_exponent", *dl_exponent, -1, 1);
}

void check_floors(const Eigen::VectorXd& min_se, int num_ues) {
  if (min_se.size() > 1) check_length("min_se", min_se.size(), num_ues, "UE");
  check_linear("min_se", min_se, kMaxFloor);
}

void validate(const PowerOptions& options, int num_ues) {
  check_weights(options.weights, num_ues);
  validate(options.evaluation);
  if (const Scheme& used = scheme(options.evaluation.processing); used.has(Scheme::kCentralized)) {
    refuse(std::string("power_control is not supported with processing '") + used.name +
           "', whose filters span several APs; use ul_power_exponent, or a local scheme such as "
           "'lp-mmse'");
  }
  const Objective objective = options.objective;
  if (!takes_weights(objective) && options.weights.size() != 0) {
    refuse(std::string("weights are not supported with the objective '") + name_of(objective) +
           "'");
  }
  check_floors(options.min_se, num_ues);
  if (objective == Objective::kMaxMin && !options.min_se.isZero(0)) {
    refuse(
        "min_se is not supported with the objective 'max-min', which raises the lowest SE anyway");
  }
  if (objective == Objective::kLeastPower && options.min_se.size() == 0) {
    refuse("the objective 'least-power' needs min_se, the floors that it is to meet");
  }
  validate(options.energy);
  if (options.uplink_time) check_range("uplink_time", *options.uplink_time, 0, 1);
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
