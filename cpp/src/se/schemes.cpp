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

void evaluate_closed_form(const SeJob& job, Evaluation& result) {
  auto& closed_form = job.workspaces.get<ClosedForm>();
  const Terms& terms = job.prepared.terms(job.options, job.poll);
  closed_form.evaluate(terms, job.modes, result, job.poll);
  if (!job.options.lsfd) return;
  job.workspaces.get<Lsfd>().improve(terms, job.modes, closed_form.cross_level(), job.poll, result,
                                     job.options.nearly_optimal_lsfd);
}

void evaluate_sampled_mr(const SeJob& job, Evaluation& result) {
  evaluate_closed_form(job, result);
  const Eigen::MatrixXd& combiner = job.options.lsfd ? job.workspaces.get<Lsfd>().weights()
                                                     : job.prepared.terms(job.options).heard;
  job.workspaces.get<SampledMr>().evaluate(job.prepared, job.modes, combiner, job.options, job.poll,
                                           result);
}

void check_sampled_mr(const SeJob& job) { SampledMr::check_size(*job.prepared.network); }

void evaluate_mmse(const SeJob& job, Evaluation& result) {
  job.workspaces.get<MmseSampler>().evaluate(job, result);
}

void check_mmse(const SeJob& job) {
  const Network& network = *job.prepared.network;
  check_mmse_support(network);
  if (network.num_ues() <= mmse::kMaxOrder) return;
  job.workspaces.get<MmseSampler>().plan(job);
}

}  // namespace

const std::vector<Scheme>& schemes() {
  using S = Scheme;
  constexpr unsigned kLocal = S::kTakesLsfd | S::kTakesAllocation;
  constexpr unsigned kMmse = S::kSampled | S::kTakesSampling;
  using P = Processing;
  using filters::check_central, filters::evaluate_central;
  using filters::check_local, filters::evaluate_local;
  static const std::vector<Scheme> table = {
      {P::kMr, "mr", kLocal, maximum_ratio_moments, closed_form_links, evaluate_closed_form},
      {P::kMrSampled, "mr-sampled", S::kSampled | kLocal, maximum_ratio_moments, closed_form_links,
       evaluate_sampled_mr, check_sampled_mr},
      {P::kMmse, "mmse", kMmse | S::kTakesRegularization | S::kCentralized, nullptr,
       equivalent_links, evaluate_mmse, check_mmse},
      {P::kLocalMmse, "l-mmse", kMmse | kLocal, nullptr, sampled_links, evaluate_local,
       check_local},
      {P::kLocalPartialMmse, "lp-mmse", kMmse | kLocal, nullptr, sampled_links, evaluate_local,
       check_local},
      {P::kCentralMmse, "c-mmse", kMmse | S::kCentralized, nullptr, equivalent_links,
       evaluate_central, check_central},
      {P::kPartialMmse, "p-mmse", kMmse | S::kCentralized, nullptr, equivalent_links,
       evaluate_central, check_central},
      {P::kPartialRzf, "p-rzf", kMmse | S::kCentralized, nullptr, equivalent_links,
       evaluate_central, check_central},
      {P::kPartialZeroForcing, "ppzf", kLocal | S::kNeedsIid | S::kTakesNullShare,
       zero_forcing_moments, closed_form_links, evaluate_closed_form},
  };
  return table;
}

const Scheme& scheme(Processing processing) {
  return row_with(schemes(), processing, "processing");
}

const std::vector<NamedSampling>& sampling_methods() {
  static const std::vector<NamedSampling> table = {{SamplingMethod::kPlain, "plain"},
                                                   {SamplingMethod::kFast, "fast"}};
  return table;
}

void check_support(const EvaluationOptions& options, bool is_iid, bool has_equal_antennas) {
  const Scheme& used = scheme(options.processing);
  if (!is_iid && used.has(Scheme::kNeedsIid)) {
    refuse(std::string("processing '") + used.name +
           "' is for i.i.d. Rayleigh fading, so it supports neither correlation "
           "(angular_spread_deg) nor rician fading; use 'lp-mmse' or 'l-mmse'");
  }
  if (has_equal_antennas || !used.has(Scheme::kSampled)) return;
  refuse(std::string("antennas that differ between APs are not supported with processing '") +
         used.name + "'; use " +
         names_with(schemes(), [](const Scheme& row) { return !row.has(Scheme::kSampled); }));
}

}  // namespace cfduplex
