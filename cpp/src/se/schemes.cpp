#include "se/schemes.hpp"

#include "se/closed_form/closed_form.hpp"
#include "se/closed_form/lsfd.hpp"
#include "se/filters/filters.hpp"
#include "se/mmse_rzf/mmse.hpp"
#include "se/prepared.hpp"
#include "se/signal_level/sampled_mr.hpp"
#include "support/table.hpp"

namespace cfduplex {
namespace {

void evaluate_mr(const SeJob& job, Evaluation& result) {
  auto& mr = job.workspaces.get<ClosedForm>();
  const Terms& terms = job.prepared.terms;
  mr.evaluate(terms, job.modes, result, job.poll);
  if (!job.options.lsfd) return;
  job.workspaces.get<Lsfd>().improve(terms, job.modes, mr.cross_level(), job.poll, result,
                                     job.options.nearly_optimal_lsfd);
}

void evaluate_sampled_mr(const SeJob& job, Evaluation& result) {
  evaluate_mr(job, result);
  const Eigen::MatrixXd& combiner =
      job.options.lsfd ? job.workspaces.get<Lsfd>().weights() : job.prepared.terms.heard;
  job.workspaces.get<SampledMr>().evaluate(job.prepared, job.modes, combiner, job.options, job.poll,
                                           result);
}

void check_sampled_mr(const SeJob& job) { SampledMr::check_size(*job.prepared.network); }

void evaluate_mmse(const SeJob& job, Evaluation& result) {
  job.workspaces.get<MmseSampler>().evaluate(job.prepared, job.modes, job.options, job.poll,
                                             result);
}

void check_mmse(const SeJob& job) {
  const Network& network = *job.prepared.network;
  check_mmse_support(network);
  if (network.num_ues() <= mmse::kMaxOrder) return;
  job.workspaces.get<MmseSampler>().plan(job.prepared, job.modes, job.options, job.poll);
}

}  // namespace

const std::vector<Scheme>& schemes() {
  using S = Scheme;
  constexpr unsigned kLocal = S::kTakesLsfd | S::kTakesAllocation;
  static const std::vector<Scheme> table = {
      {Processing::kMr, "mr", S::kMaximumRatio | kLocal, evaluate_mr},
      {Processing::kMrSampled, "mr-sampled", S::kSampled | S::kMaximumRatio | kLocal,
       evaluate_sampled_mr, check_sampled_mr},
      {Processing::kMmse, "mmse", S::kSampled | S::kTakesRegularization, evaluate_mmse, check_mmse},
      {Processing::kLocalMmse, "l-mmse", S::kSampled | kLocal, filters::evaluate_local,
       filters::check_local},
      {Processing::kLocalPartialMmse, "lp-mmse", S::kSampled | kLocal, filters::evaluate_local,
       filters::check_local},
      {Processing::kCentralMmse, "c-mmse", S::kSampled, filters::evaluate_central,
       filters::check_central},
      {Processing::kPartialMmse, "p-mmse", S::kSampled, filters::evaluate_central,
       filters::check_central},
      {Processing::kPartialRzf, "p-rzf", S::kSampled, filters::evaluate_central,
       filters::check_central},
  };
  return table;
}

const Scheme& scheme(Processing processing) {
  return row_with(schemes(), processing, "processing");
}

}  // namespace cfduplex
