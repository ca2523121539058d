#include "cfduplex/evaluator.hpp"

#include "network/validate.hpp"
#include "se/closed_form/closed_form.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/prepared.hpp"
#include "se/utility.hpp"
#include "support/checks.hpp"

namespace cfduplex {

struct Evaluator::State {
  Network network;
  Prepared prepared;
  RunningSums sums;
  Utility utility;
  Evaluation evaluation;
};

Evaluator::Evaluator(Network network, const Modes& modes) : state_(std::make_unique<State>()) {
  validate(network);
  state_->network = std::move(network);
  state_->prepared.update(state_->network);
  set_modes(modes);
}

Evaluator::Evaluator(Evaluator&&) noexcept = default;
Evaluator& Evaluator::operator=(Evaluator&&) noexcept = default;
Evaluator::~Evaluator() = default;

const Network& Evaluator::network() const { return state_->network; }
const Modes& Evaluator::modes() const { return state_->sums.modes(); }

void Evaluator::set_mode(int ap, Mode mode) {
  check_count("ap", ap, 0, network().num_aps() - 1);
  state_->sums.set_mode(ap, checked_mode("mode", static_cast<std::int64_t>(mode)));
}

void Evaluator::set_modes(const Modes& modes) {
  validate(modes, network().num_aps());
  state_->sums.reset(state_->prepared.terms({}), modes);
}

void Evaluator::set_directions(const Flags& is_uplink) {
  check_length("is_uplink", is_uplink.size(), network().num_ues(), "UE");
  state_->network.is_uplink = is_uplink;
  state_->prepared.update_slot();
  set_modes(modes());
}

Eigen::VectorXd Evaluator::se() {
  const Terms& terms = state_->prepared.terms({});
  const Eigen::VectorXd& sinr = state_->sums.totals().sinr;
  Evaluation& evaluation = state_->evaluation;
  evaluation.sinr.setZero(terms.num_ues());
  for (int place = 0; place < terms.num_places(); ++place)
    evaluation.sinr[terms.ue[place]] = sinr[place];
  fill_se_from_sinr(terms.prelog, evaluation);
  return evaluation.se;
}

Eigen::MatrixXd Evaluator::marginal_gains(const Eigen::VectorXd& weights) {
  check_weights(weights, network().num_ues());
  Utility& utility = state_->utility;
  utility.update(state_->prepared, Objective::kSum, weights);
  const Eigen::MatrixXd& scores = state_->sums.score_changes(utility, false);
  const double bits_per_score = utility.to_value(1);
  Eigen::MatrixXd gains(network().num_aps(), 4);
  for (int ap = 0; ap < gains.rows(); ++ap) {
    for (int change = 0; change < 4; ++change) {
      gains(ap, static_cast<int>(changed(modes()[ap], change))) =
          bits_per_score * (scores(ap, change) - scores(ap, 0));
    }
  }
  return gains;
}

}  // namespace cfduplex
