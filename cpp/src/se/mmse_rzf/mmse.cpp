#include "se/mmse_rzf/mmse.hpp"

#include <cmath>

#include "support/checks.hpp"

namespace cfduplex {

using mmse::Direction;

void check_mmse_support(const Network& network) {
  if (network.dl_allocation.size() != 0) {
    refuse("dl_allocation must be unset with processing 'mmse', whose precoder sets the powers");
  }
}

void MmseSampler::check_size(const mmse::Side& side, const Modes& modes) {
  if (side.num_ues() <= mmse::kMaxOrder) return;
  planner_.for_each(side, modes, Eigen::VectorXd::Ones(side.network().num_aps()), side.num_ues(),
                    [&](const auto& filter) { mmse::check_size(side, filter); });
}

void MmseSampler::plan(const SeJob& job) {
  check_mmse_support(*job.prepared.network);
  const Draws draws = draws_for(job.options, strata_, job.allows_single);
  downlink_ues_.update(job.prepared, Direction::kDownlink, draws, job.poll);
  uplink_ues_.update(job.prepared, Direction::kUplink, draws, job.poll);
  check_size(downlink_ues_, job.modes);
  check_size(uplink_ues_, job.modes);
}

void MmseSampler::evaluate(const SeJob& given, Evaluation& result) {
  const Network& network = *given.prepared.network;
  const EvaluationOptions& options = given.options;
  plan(given);
  const Jackknife jackknife(options.realizations, num_groups(uplink_ues_.fading.draws));
  const mmse::Job job{given.modes, jackknife, given.poll, planner_, solvers_};
  clear(network, result);

  const double bits_per_nat = network.prelog() / std::log(2.0);
  Replicates sum = Replicates::Zero();
  const auto record = [&](int ue, double sinr, const Replicates& nats) {
    result.sinr[ue] = sinr;
    result.se[ue] = bits_per_nat * full_sample(nats);
    result.se_error[ue] = bits_per_nat * jackknife.standard_error(nats);
    sum += nats;
  };

  downlink_.evaluate(downlink_ues_, options.regularization, job);
  for (int index = 0; index < downlink_ues_.num_ues(); ++index) {
    const Replicates& sinr = downlink_.sinr[index];
    record(downlink_ues_.ue(index), full_sample(sinr),
           sinr.unaryExpr([](double value) { return std::log1p(value); }));
  }
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    // Rounding can put the AP that limits κ a last digit over its budget.
    result.radiated_power[ap] = std::min(full_sample(downlink_.power[ap]), network.dl_power[ap]);
  }

  uplink_.evaluate(uplink_ues_, result.radiated_power, downlink_.power, job);
  for (int index = 0; index < uplink_ues_.num_ues(); ++index) {
    const Replicates& nats = uplink_.nats[index];
    record(uplink_ues_.ue(index), std::expm1(full_sample(nats)), nats);
  }
  result.sum_se = result.se.sum();
  result.sum_se_error = bits_per_nat * jackknife.standard_error(sum);
}

}  // namespace cfduplex
