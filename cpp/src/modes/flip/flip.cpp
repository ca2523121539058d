#include "modes/flip/flip.hpp"

#include "modes/flip/closed_form_flips.hpp"
#include "modes/flip/mmse_flip.hpp"
#include "modes/strongest.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {
namespace {

/// The interface of ClosedFormFlips for any scheme: each trial is a whole evaluation, and all of
/// them see the same realizations.
class EvaluatedFlips {
 public:
  void reset(const SchedulingJob& job) {
    job_ = &job;
    options_ = job.options.evaluation;
    options_.for_scheduling = true;
  }

  double descend(const Poll& poll, Modes& modes) {
    const Utility& utility = job_->utility;
    const int num_aps = static_cast<int>(modes.size());
    double score = utility.total(evaluate(modes, poll));
    best_sinr_ = sinr_;
    for (int ap = 0, fruitless = 0; fruitless < num_aps; ap = (ap + 1) % num_aps) {
      const Mode before = modes[ap];
      modes[ap] = changed(before, kFlip);
      const double trial = utility.total(evaluate(modes, poll));
      if (trial > utility.worth_a_flip(score)) {
        score = trial;
        best_sinr_ = sinr_;
        fruitless = 1;
      } else {
        modes[ap] = before;
        ++fruitless;
      }
    }
    return score;
  }

  const Eigen::VectorXd& sinr() const { return best_sinr_; }

  const Eigen::VectorXd& one_way_sinr(Mode mode, const Poll& poll) {
    one_way_.assign(job_->prepared.network->num_aps(), mode);
    return evaluate(one_way_, poll);
  }

 private:
  const Eigen::VectorXd& evaluate(const Modes& modes, const Poll& poll) {
    poll();
    job_->workspaces.get<SeCalculator>().evaluate(job_->prepared, modes, options_, poll,
                                                  evaluation_);
    job_->prepared.order.gather(evaluation_.sinr, sinr_);
    return sinr_;
  }

  const SchedulingJob* job_ = nullptr;
  EvaluationOptions options_;
  Evaluation evaluation_;
  Eigen::VectorXd sinr_, best_sinr_;
  Modes one_way_;
};

double promising_share(const EvaluatedFlips& /*flips*/, const Utility& /*utility*/,
                       double /*score*/) {
  return kPromisingShare;
}

/// On a plain closed form the first descent, which ended at `score`, tells more.
double promising_share(const ClosedFormFlips& flips, const Utility& utility, double score) {
  // An AP-AP link this weak traps no descent.
  if (flips.start().cross_link_share < 0.02) return 1;
  // Where flips gain this much, local optima differ more, and descents are cheap.
  if (utility.to_value(score) > 1.03 * utility.to_value(flips.start().score)) return 0.6;
  return kPromisingShare;
}

struct FurtherStart {
  Modes modes;
};

template <class Flips>
double descend_from_each_start(Flips& flips, const SchedulingJob& job, Modes& modes) {
  const Utility& utility = job.utility;
  Modes& other = job.workspaces.get<FurtherStart>().modes;
  other.reserve(modes.size());
  double best_score = flips.descend(job.poll, modes);
  double best_rate = utility.rate(flips.sinr());
  const double share = promising_share(flips, utility, best_score);
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    if (utility.rate(flips.one_way_sinr(mode, job.poll)) <= share * best_rate) continue;
    other.assign(modes.size(), mode);
    const double score = flips.descend(job.poll, other);
    if (score <= utility.worth_a_flip(best_score)) continue;
    modes = other;
    best_score = score;
    best_rate = utility.rate(flips.sinr());
  }
  return best_score;
}

}  // namespace

void choose_start(const SchedulingJob& job, Modes& modes) {
  if (job.options.start.empty()) return follow_strongest_ues(job.prepared, modes);
  modes = job.options.start;
}

double choose_by_flips(const SchedulingJob& job, Modes& modes) {
  choose_start(job, modes);
  const EvaluationOptions& scored_on = job.options.evaluation;
  if (is_plain_closed_form(scored_on)) {
    auto& flips = job.workspaces.get<ClosedFormFlips>();
    flips.reset(job.terms(), job.utility, job.poll);
    return descend_from_each_start(flips, job, modes);
  }
  if (scored_on.processing == Processing::kMmse && MmseFlip::supports(*job.prepared.network)) {
    return job.workspaces.get<MmseFlip>().run(job.prepared, job.utility, scored_on, job.poll,
                                              modes);
  }
  auto& flips = job.workspaces.get<EvaluatedFlips>();
  flips.reset(job);
  return descend_from_each_start(flips, job, modes);
}

}  // namespace cfduplex
