#include "modes/schedulers.hpp"

#include "modes/auto/auto.hpp"
#include "modes/flip/flip.hpp"
#include "modes/flip/local_search.hpp"
#include "modes/greedy/greedy.hpp"
#include "modes/greedy/large_n_bound.hpp"
#include "modes/greedy/mmse_greedy.hpp"
#include "modes/optimal/branch_and_bound.hpp"
#include "modes/optimal/exhaustive.hpp"
#include "modes/strongest.hpp"
#include "se/prepared.hpp"
#include "support/table.hpp"

namespace cfduplex {
namespace {

void choose_greedily(const SchedulingJob& job, Schedule& result) {
  const EvaluationOptions& scored_on = job.options.evaluation;
  if (scored_on.processing == Processing::kMmse) {
    job.workspaces.get<MmseGreedy>().run(job.prepared, job.utility, scored_on, job.poll,
                                         result.modes);
    return;
  }
  job.workspaces.get<Greedy>().run(job.terms(), job.utility, job.poll, result.modes);
}

void choose_on_large_n_bound(const SchedulingJob& job, Schedule& result) {
  job.workspaces.get<LargeNBoundGreedy>().run(job.terms(), job.poll, result.modes);
}

double local_optimum(const SchedulingJob& job, Schedule& result) {
  choose_greedily(job, result);
  return job.workspaces.get<LocalSearch>().run(job.terms(), job.utility, job.options.allow_off,
                                               job.poll, result.modes);
}

void choose_locally(const SchedulingJob& job, Schedule& result) { local_optimum(job, result); }

void choose_exhaustively(const SchedulingJob& job, Schedule& result) {
  result.upper_bound = job.utility.to_value(
      job.workspaces.get<ExhaustiveSearch>().run(job.terms(), job.utility, job.poll, result.modes));
  result.is_optimal = true;
}

void choose_strongest(const SchedulingJob& job, Schedule& result) {
  follow_strongest_ues(job.prepared, result.modes);
}

void choose_flipping(const SchedulingJob& job, Schedule& result) {
  choose_by_flips(job, result.modes);
}

void choose_best(const SchedulingJob& job, Schedule& result) {
  choose_automatically(job, result.modes);
}

struct FlippedModes {
  Modes modes;
};

void choose_optimally(const SchedulingJob& job, Schedule& result) {
  double score = local_optimum(job, result);
  Modes& flipped = job.workspaces.get<FlippedModes>().modes;
  const double flipped_score = choose_by_flips(job, flipped);
  if (flipped_score > job.utility.worth_a_flip(score)) {
    result.modes = flipped;
    score = flipped_score;
  }
  job.workspaces.get<BranchAndBound>().run(job.terms(), job.utility, job.options, score, job.poll,
                                           result);
}

}  // namespace

const std::vector<SchedulingMethod>& schedulers() {
  using S = SchedulingMethod;
  using M = ScheduleMethod;
  static const std::vector<SchedulingMethod> table = {
      {M::kGreedy, "greedy", S::kTakesObjective | S::kScoresMmse, kMaxAps, choose_greedily},
      {M::kBound, "bound", 0, kMaxAps, choose_on_large_n_bound},
      {M::kLocal, "local", S::kTakesObjective | S::kTakesOff, kMaxAps, choose_locally},
      {M::kExhaustive, "exhaustive", S::kTakesObjective | S::kProves, kMaxExhaustiveAps,
       choose_exhaustively},
      {M::kOptimal, "optimal", S::kTakesObjective | S::kProves | S::kTakesLimits, kMaxAps,
       choose_optimally},
      {M::kStrongest, "strongest", S::kTakesObjective | S::kScoresAny, kMaxAps, choose_strongest},
      {M::kFlip, "flip", S::kTakesObjective | S::kScoresAny | S::kTakesStart, kMaxAps,
       choose_flipping},
      {M::kAuto, "auto",
       S::kTakesObjective | S::kScoresAny | S::kTakesStart | S::kPicksRealizations, kMaxAps,
       choose_best},
  };
  return table;
}

const SchedulingMethod& scheduler(ScheduleMethod method) {
  return row_with(schedulers(), method, "the scheduler");
}

}  // namespace cfduplex
