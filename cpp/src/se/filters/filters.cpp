#include "se/filters/filters.hpp"

#include <cmath>

#include "se/filters/central/central_downlink.hpp"
#include "se/filters/central/central_uplink.hpp"
#include "se/filters/local/local_downlink.hpp"
#include "se/filters/local/local_uplink.hpp"
#include "support/checks.hpp"

namespace cfduplex::filters {
namespace {

constexpr double kGibibyte = 1 << 30;
constexpr double kMaxWorkspaceBytes = 4 * kGibibyte;

/// Both directions of one evaluation, and their results.
class Directions {
 public:
  void start(const SeJob& job) {
    job_ = &job;
    const EvaluationOptions& options = job.options;
    const Draws draws = draws_for(options, strata_, job.allows_single);
    uplink.update(job.prepared, job.modes, true, draws);
    downlink.update(job.prepared, job.modes, false, draws);
    // Schedulers read no standard errors.
    sampling_ = {options.realizations, !options.for_scheduling, num_groups(draws)};
    num_groups_ = num_groups(draws);
    nats_.assign(uplink.network().num_ues(), Replicates::Zero());
    power_.assign(uplink.network().num_aps(), Replicates::Zero());
  }

  void check_workspace(double bytes) const {
    if (bytes <= kMaxWorkspaceBytes) return;
    refuse(std::string("processing '") + scheme(job_->options.processing).name + "' would need " +
           text(std::ceil(bytes / kGibibyte)) + " GiB per thread on this network; the limit is " +
           text(kMaxWorkspaceBytes / kGibibyte) +
           " GiB. Use fewer UEs or antennas, more pilots or smaller clusters");
  }

  Job job_for(Direction& direction) { return {direction, sampling_, job_->poll, nats_, power_}; }

  void write(Evaluation& result) const {
    const Network& network = uplink.network();
    result.sinr.resize(network.num_ues());
    result.se.resize(network.num_ues());
    result.se_error.resize(network.num_ues());
    result.radiated_power.resize(network.num_aps());
    const Jackknife jackknife(sampling_.realizations(), num_groups_);
    const double bits_per_nat = network.prelog() / std::log(2.0);
    Replicates sum = Replicates::Zero();
    for (int ue = 0; ue < network.num_ues(); ++ue) {
      result.sinr[ue] = std::expm1(full_sample(nats_[ue]));
      result.se[ue] = bits_per_nat * full_sample(nats_[ue]);
      result.se_error[ue] = bits_per_nat * jackknife.standard_error(nats_[ue]);
      sum += nats_[ue];
    }
    result.sum_se = result.se.sum();
    result.sum_se_error = bits_per_nat * jackknife.standard_error(sum);
    for (int ap = 0; ap < network.num_aps(); ++ap) {
      // Rounding can put an AP a last digit over its budget.
      result.radiated_power[ap] = std::min(full_sample(power_[ap]), network.dl_power[ap]);
    }
  }

  Direction uplink, downlink;

 private:
  const SeJob* job_ = nullptr;
  Strata strata_;
  Sampling sampling_{2, false};
  int num_groups_ = kGroups;
  std::vector<Replicates> nats_, power_;
};

struct LocalWorkspace {
  Directions both;
  LocalMoments moments;
  LocalDownlink downlink;
  LocalUplink uplink;
};

struct CentralWorkspace {
  Directions both;
  FilterGroups downlink_groups, uplink_groups;
  CentralSampler sampler;
  CentralDownlink downlink;
  CentralUplink uplink;
};

double moment_bytes(const Direction& direction) {
  int most_served = 0;
  for (const int ap : direction.aps()) {
    most_served = std::max(most_served, direction.served_by(ap).size());
  }
  const double rows = direction.num_rows();
  return kStatisticBytes * most_served * LocalMoments::num_statistics(direction) +
         kPackBytes * rows * (rows + 4 * direction.num_ues());
}

LocalWorkspace& plan_local(const SeJob& job) {
  auto& workspace = job.workspaces.get<LocalWorkspace>();
  Directions& both = workspace.both;
  both.start(job);
  both.check_workspace(workspace.uplink.plan(both.uplink, job.options) +
                       LocalDownlink::workspace_bytes(both.downlink) +
                       std::max(moment_bytes(both.uplink), moment_bytes(both.downlink)));
  return workspace;
}

CentralWorkspace& plan_central(const SeJob& job) {
  const Processing processing = job.options.processing;
  if (job.prepared.network->dl_allocation.size() != 0) {
    refuse(std::string("dl_allocation must be unset with processing '") + scheme(processing).name +
           "', whose precoder sets each AP's share of the power");
  }
  CentralKind kind = CentralKind::kMmse;
  if (processing == Processing::kPartialMmse) kind = CentralKind::kPartialMmse;
  if (processing == Processing::kPartialRzf) kind = CentralKind::kPartialRzf;
  auto& workspace = job.workspaces.get<CentralWorkspace>();
  auto& [both, downlink_groups, uplink_groups, sampler, downlink, uplink] = workspace;
  both.start(job);
  downlink_groups.update(both.downlink, kind, job.poll);
  uplink_groups.update(both.uplink, kind, job.poll);
  both.check_workspace(
      CentralDownlink::workspace_bytes(both.downlink, downlink_groups) +
      std::max(CentralSolver<double>::workspace_bytes(both.downlink, downlink_groups),
               CentralSolver<double>::workspace_bytes(both.uplink, uplink_groups)));
  return workspace;
}

}  // namespace

void check_local(const SeJob& job) { plan_local(job); }
void check_central(const SeJob& job) { plan_central(job); }

// The downlink comes first, since its powers disturb the receiving APs.
void evaluate_local(const SeJob& job, Evaluation& result) {
  auto& [both, moments, downlink, uplink] = plan_local(job);
  const bool is_partial = job.options.processing == Processing::kLocalPartialMmse;
  downlink.evaluate(both.job_for(both.downlink), is_partial, moments);
  uplink.evaluate(both.job_for(both.uplink), is_partial, moments);
  both.write(result);
}

void evaluate_central(const SeJob& job, Evaluation& result) {
  auto& [both, downlink_groups, uplink_groups, sampler, downlink, uplink] = plan_central(job);
  if (!downlink_groups.all().empty()) {
    downlink.evaluate(both.job_for(both.downlink), downlink_groups, sampler);
  }
  if (!uplink_groups.all().empty()) {
    uplink.evaluate(both.job_for(both.uplink), uplink_groups, sampler);
  }
  both.write(result);
}

}  // namespace cfduplex::filters
