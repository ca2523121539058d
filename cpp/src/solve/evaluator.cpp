#include "cfduplex/evaluator.hpp"

#include "network/validate.hpp"
#include "se/closed_form/closed_form.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/se_calculator.hpp"
#include "se/utility.hpp"
#include "support/checks.hpp"

namespace cfduplex {

struct Evaluator::State {
  const Eigen::VectorXd& se_from_sums() {
    const Terms& terms = prepared.terms(options);
    const Eigen::VectorXd& sinr = sums.totals().sinr;
    evaluation.sinr.setZero(terms.num_ues());
    for (int place = 0; place < terms.num_places(); ++place)
      evaluation.sinr[terms.ue[place]] = sinr[place];
    fill_se_from_sinr(terms.prelog, evaluation);
    return evaluation.se;
  }

  const Eigen::VectorXd& evaluated_se(const Modes& tried) {
    calculator.evaluate(prepared, tried, options, {}, evaluation);
    return evaluation.se;
  }

  void gains_from_sums(const Eigen::VectorXd& weights, Eigen::MatrixXd& gains) {
    utility.update(prepared, Objective::kSum, weights);
    const Eigen::MatrixXd& scores = sums.score_changes(utility, false);
    const double bits_per_score = utility.to_value(1);
    for (int ap = 0; ap < gains.rows(); ++ap) {
      for (int change = 0; change < 4; ++change) {
        gains(ap, static_cast<int>(changed(modes[ap], change))) =
            bits_per_score * (scores(ap, change) - scores(ap, 0));
      }
    }
  }

  void evaluated_gains(const Eigen::VectorXd& weights, const Poll& poll, Eigen::MatrixXd& gains) {
    Modes tried = modes;
    const auto value = [&] {
      poll();
      const Eigen::VectorXd& se = evaluated_se(tried);
      return weights.size() == 0 ? se.sum() : se.dot(weights);
    };
    const double present = value();
    for (int ap = 0; ap < gains.rows(); ++ap) {
      for (int change = 1; change < 4; ++change) {
        tried[ap] = changed(modes[ap], change);
        gains(ap, static_cast<int>(tried[ap])) = value() - present;
      }
      tried[ap] = modes[ap];
    }
  }

  Network network;
  EvaluationOptions options;
  bool keeps_sums = false;
  Modes modes;
  Prepared prepared;
  RunningSums sums;
  SeCalculator calculator;
  Utility utility;
  Evaluation evaluation;
};

Evaluator::Evaluator(Network network, const Modes& modes, const EvaluationOptions& options)
    : state_(std::make_unique<State>()) {
  validate(network);
  validate(options);
  check_support(options, network);
  state_->network = std::move(network);
  state_->options = options;
  state_->keeps_sums = is_plain_closed_form(options);
  state_->prepared.update(state_->network);
  set_modes(modes);
}

Evaluator::Evaluator(Evaluator&&) noexcept = default;
Evaluator& Evaluator::operator=(Evaluator&&) noexcept = default;
Evaluator::~Evaluator() = default;

const Network& Evaluator::network() const { return state_->network; }
const Modes& Evaluator::modes() const { return state_->modes; }

void Evaluator::set_mode(int ap, Mode mode) {
  check_count("ap", ap, 0, network().num_aps() - 1);
  state_->modes[ap] = checked_mode("mode", static_cast<std::int64_t>(mode));
  if (state_->keeps_sums) state_->sums.set_mode(ap, mode);
}

void Evaluator::set_modes(const Modes& modes) {
  validate(modes, network().num_aps());
  state_->modes = modes;
  if (state_->keeps_sums) state_->sums.reset(state_->prepared.terms(state_->options), modes);
}

void Evaluator::set_directions(const Flags& is_uplink) {
  check_length("is_uplink", is_uplink.size(), network().num_ues(), "UE");
  state_->network.is_uplink = is_uplink;
  state_->prepared.update_slot();
  set_modes(modes());
}

Eigen::VectorXd Evaluator::se() {
  return state_->keeps_sums ? state_->se_from_sums() : state_->evaluated_se(modes());
}

Eigen::MatrixXd Evaluator::marginal_gains(const Eigen::VectorXd& weights, const Poll& poll) {
  check_weights(weights, network().num_ues());
  Eigen::MatrixXd gains = Eigen::MatrixXd::Zero(network().num_aps(), 4);
  if (state_->keeps_sums) {
    state_->gains_from_sums(weights, gains);
  } else {
    state_->evaluated_gains(weights, poll, gains);
  }
  return gains;
}

}  // namespace cfduplex
