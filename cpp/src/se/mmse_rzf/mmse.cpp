#include "se/mmse_rzf/mmse.hpp"

#include <cmath>

#include "se/schemes.hpp"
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
                    [&](const auto& filter) { mmse::FilterSolver::check_size(side, filter); });
}

void MmseSampler::plan(const Prepared& prepared, const Modes& modes,
                       const EvaluationOptions& options, const Poll& poll) {
  check_mmse_support(*prepared.network);
  const StreamKey key{options.seed, options.drop,
                      options.for_scheduling ? Purpose::kSchedulingFading : Purpose::kFading};
  downlink_ues_.update(prepared, Direction::kDownlink, key, poll);
  uplink_ues_.update(prepared, Direction::kUplink, key, poll);
  check_size(downlink_ues_, modes);
  check_size(uplink_ues_, modes);
}

void MmseSampler::evaluate(const Prepared& prepared, const Modes& modes,
                           const EvaluationOptions& options, const Poll& poll, Evaluation& result) {
  const Network& network = *prepared.network;
  plan(prepared, modes, options, poll);
  const Jackknife jackknife(options.realizations);
  const mmse::Job job{modes, jackknife, poll, planner_, solver_};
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
