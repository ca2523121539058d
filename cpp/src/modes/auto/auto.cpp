#include "modes/auto/auto.hpp"

#include <algorithm>

#include "modes/auto/descent.hpp"
#include "modes/flip/flip.hpp"
#include "modes/strongest.hpp"
#include "se/frozen/frozen_model.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {
namespace {

class FrozenFlips {
 public:
  void run(const SchedulingJob& job, Modes& modes) {
    job_ = &job;
    best_ = &modes;
    options_ = job.options.evaluation;
    options_.for_scheduling = true;
    is_rough_ = scheme(options_.processing).has(Scheme::kCentralized);
    // The weakest UEs' moments are the noisiest.
    options_.realizations = job.utility.is_proportional() && !is_rough_ ? 16 : 8;
    model_.reset(job.prepared, options_, false, job.poll);
    descent_.reset(job.prepared, job.utility, model_, job.poll);
    slot_.awake.setOnes(job.prepared.order.num_places());
    judged_.clear();
    best_score_ = -HUGE_VAL;

    choose_start(job, slot_.modes);
    modes = slot_.modes;
    descent_.start(slot_);
    descend();
    for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
      slot_.modes.assign(modes.size(), mode);
      descent_.start(slot_);
      if (job.utility.rate(descent_.sinr()) > kPromisingShare * best_rate_) descend();
    }
    if (is_rough_) try_other_balances();
  }

 private:
  /// From the slot that the descent has started on.
  void descend() {
    if (is_rough_) judge();
    if (descent_.flip_aps()) descent_.start(slot_);
    if (!is_rough_ && model_.has_adapted() && descent_.flip_aps()) descent_.start(slot_);
    judge();
  }

  // An equivalent errs most in what it makes of one direction against the other.
  void try_other_balances() {
    slot_.modes = *best_;
    descent_.start(slot_);
    for (const double uplink_weight : {1.4, 1.0, 0.75}) {
      tilted_ = job_->utility;
      tilted_.scale(job_->prepared.order.direction(true), uplink_weight);
      descent_.aim_at(tilted_);
      descent_.flip_aps();
      judge();
    }
  }

  /// Keeps the slot's modes if they are the best so far.
  void judge() {
    if (std::find(judged_.begin(), judged_.end(), slot_.modes) != judged_.end()) return;
    judged_.push_back(slot_.modes);
    const Eigen::VectorXd& sinr = is_rough_ ? true_sinr() : descent_.sinr();
    const double score = job_->utility.total(sinr);
    if (!(score > best_score_ + 1e-9 * std::abs(score))) return;
    best_score_ = score;
    best_rate_ = job_->utility.rate(sinr);
    *best_ = slot_.modes;
  }

  const Eigen::VectorXd& true_sinr() {
    job_->workspaces.get<SeCalculator>().evaluate(job_->prepared, slot_.modes, options_, job_->poll,
                                                  evaluation_);
    job_->prepared.order.gather(evaluation_.sinr, true_sinr_);
    return true_sinr_;
  }

  const SchedulingJob* job_ = nullptr;
  EvaluationOptions options_;
  bool is_rough_ = false;
  FrozenModel model_;
  Descent descent_;
  Utility tilted_;
  Slot slot_;
  Modes* best_ = nullptr;
  double best_score_ = 0;
  double best_rate_ = 0;
  std::vector<Modes> judged_;
  Evaluation evaluation_;
  Eigen::VectorXd true_sinr_;
};

}  // namespace

void choose_automatically(const SchedulingJob& job, Modes& modes) {
  if (is_plain_closed_form(job.options.evaluation)) {
    choose_by_flips(job, modes);
    return;
  }
  job.workspaces.get<FrozenFlips>().run(job, modes);
}

}  // namespace cfduplex
