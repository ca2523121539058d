#include "cfduplex/evaluator.hpp"

#include <algorithm>
#include <utility>

#include "modes/scheduler.hpp"
#include "modes/strongest.hpp"
#include "network/validate.hpp"
#include "se/closed_form/closed_form.hpp"
#include "se/closed_form/running_sums.hpp"
#include "support/checks.hpp"

namespace cfduplex {
namespace {

/// Unlike a scheduler's, these may all be 0.
void check_slot_weights(const Eigen::VectorXd& weights, int num_ues) {
  if (weights.size() != num_ues || !weights.isZero(0)) check_weights(weights, num_ues);
}

double weighted_sum(const Eigen::VectorXd& se, const Eigen::VectorXd& weights) {
  return weights.size() == 0 ? se.sum() : se.dot(weights);
}

}  // namespace

struct Evaluator::State {
  void forget() { has_sums = has_se = false; }

  /// Returns whether there are any, and builds them if they are out of date.
  bool use_sums() {
    if (!is_plain_closed_form(options) || prepared.order.num_places() == 0) return false;
    if (!has_sums) sums.reset(prepared.terms(options), modes);
    has_sums = true;
    return true;
  }

  const Eigen::VectorXd& se(const Poll& poll) {
    if (!has_se && has_sums) read_sums();
    if (!has_se && !has_sums) calculator.evaluate(prepared, modes, options, poll, evaluation);
    has_se = true;
    return evaluation.se;
  }

  void read_sums() {
    const Terms& terms = prepared.terms(options);
    const Eigen::VectorXd& sinr = sums.totals().sinr;
    evaluation.sinr.setZero(terms.num_ues());
    for (int place = 0; place < terms.num_places(); ++place)
      evaluation.sinr[terms.ue[place]] = sinr[place];
    fill_se_from_sinr(terms.prelog, evaluation);
  }

  double gain_of(const Modes& tried, const Eigen::VectorXd& weights, const Poll& poll) {
    poll();
    calculator.evaluate(prepared, tried, options, poll, trial);
    return weighted_sum(trial.se, weights) - weighted_sum(se(poll), weights);
  }

  /// The present modes, with those that a search cannot start from replaced.
  void choose_start() {
    scheduling.start = modes;
    const auto is_one_way = [](Mode mode) { return receives(mode) != transmits(mode); };
    if (std::all_of(modes.begin(), modes.end(), is_one_way)) return;
    follow_strongest_ues(prepared, scheduling.start);
    for (std::size_t ap = 0; ap < modes.size(); ++ap) {
      if (is_one_way(modes[ap])) scheduling.start[ap] = modes[ap];
    }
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
    for (int ap = 0; ap < gains.rows(); ++ap) {
      for (int change = 1; change < 4; ++change) {
        tried[ap] = changed(modes[ap], change);
        gains(ap, static_cast<int>(tried[ap])) = gain_of(tried, weights, poll);
      }
      tried[ap] = modes[ap];
    }
  }

  Network network;
  EvaluationOptions options;
  Modes modes;
  Prepared prepared;
  RunningSums sums;
  SeCalculator calculator;
  Utility utility;
  Scheduler scheduler;
  ScheduleOptions scheduling;
  Schedule found;
  Evaluation evaluation, trial;
  bool has_sums = false, has_se = false;
};

Evaluator::Evaluator(Network network, const Modes& modes, const EvaluationOptions& options)
    : state_(std::make_unique<State>()) {
  validate(network);
  validate(options);
  check_support(options, network);
  state_->network = std::move(network);
  state_->options = options;
  state_->scheduling.method = ScheduleMethod::kAuto;
  state_->scheduling.evaluation = options;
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
  checked_mode("mode", static_cast<std::int64_t>(mode));
  if (state_->use_sums()) state_->sums.set_mode(ap, mode);
  state_->modes[ap] = mode;
  state_->has_se = false;
}

void Evaluator::set_modes(const Modes& modes) {
  validate(modes, network().num_aps());
  state_->modes = modes;
  state_->forget();
}

void Evaluator::set_directions(const Flags& is_uplink) {
  check_length("is_uplink", is_uplink.size(), network().num_ues(), "UE");
  state_->network.is_uplink = is_uplink;
  state_->prepared.update_slot();
  state_->forget();
}

void Evaluator::set_active(const Flags& active) {
  if (active.size() != 0) check_length("active", active.size(), network().num_ues(), "UE");
  state_->network.active = active;
  state_->prepared.update_slot();
  state_->forget();
}

void Evaluator::set_gain(const Eigen::MatrixXd& gain, const Eigen::MatrixXd& ue_ue_gain,
                         const FlagMatrix& serves) {
  check_shape("gain", gain.rows(), gain.cols(), network().num_aps(), network().num_ues());
  Network moved = network();
  moved.gain = gain;
  if (ue_ue_gain.size() != 0) moved.ue_ue_gain = ue_ue_gain;
  if (serves.size() != 0) moved.serves = serves;
  validate(moved);
  state_->network = std::move(moved);
  state_->forget();
  state_->prepared.update(state_->network);
}

void Evaluator::improve(const Eigen::VectorXd& weights, const Poll& poll) {
  check_slot_weights(weights, network().num_ues());
  State& state = *state_;
  state.choose_start();
  state.scheduling.weights = weights;
  state.scheduler.choose_modes(state.prepared, state.scheduling, poll, state.found);
  if (state.found.modes == state.modes) return;
  // Only on a plain closed form does the search see the SE that is reported.
  const bool is_certain =
      is_plain_closed_form(state.options) && state.scheduling.start == state.modes;
  if (!is_certain && !(state.gain_of(state.found.modes, weights, poll) > 0)) return;
  set_modes(state.found.modes);
  if (is_certain) return;
  std::swap(state.evaluation, state.trial);
  state.has_se = true;
}

Eigen::VectorXd Evaluator::se(const Poll& poll) { return state_->se(poll); }

Eigen::MatrixXd Evaluator::marginal_gains(const Eigen::VectorXd& weights, const Poll& poll) {
  check_slot_weights(weights, network().num_ues());
  Eigen::MatrixXd gains = Eigen::MatrixXd::Zero(network().num_aps(), 4);
  if (state_->use_sums()) {
    state_->gains_from_sums(weights, gains);
  } else {
    state_->evaluated_gains(weights, poll, gains);
  }
  return gains;
}

}  // namespace cfduplex
