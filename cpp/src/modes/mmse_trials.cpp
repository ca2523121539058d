#include "modes/mmse_trials.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "se/mmse_rzf/mmse.hpp"
#include "support/checks.hpp"

namespace cfduplex {

using mmse::Direction;
using simd::Pack;

namespace {

int larger_direction(const Network& network) {
  const auto num_uplink = static_cast<int>(network.is_uplink.count());
  return std::max(num_uplink, network.num_ues() - num_uplink);
}

}  // namespace

bool MmseTrials::supports(const Network& network) {
  return mmse::is_centralized(network) &&
         mmse::GramCache::fits(network.num_aps(), larger_direction(network));
}

void MmseTrials::prepare(const Prepared& prepared, const EvaluationOptions& options,
                         const Poll& poll) {
  const Network& network = *prepared.network;
  const int num_aps = network.num_aps();
  check_mmse_support(network);
  if (!mmse::is_centralized(network)) {
    refuse("'greedy' on 'mmse' supports neither serves nor cluster_size; use the scheduler 'flip'");
  }
  if (!supports(network)) {
    refuse("'greedy' on 'mmse' needs APs × (UEs of one direction)² to be at most 4 million, got " +
           std::to_string(num_aps) + " APs and " + std::to_string(larger_direction(network)) +
           " UEs; use the scheduler 'strongest' or 'flip'");
  }
  options_ = &options;
  poll_ = &poll;
  // Trials differ by cached terms, whose rounding in single precision would decide close calls.
  const Draws draws = scheduling_draws(options, strata_, false);
  uplink_.update(prepared, Direction::kUplink, draws, poll);
  downlink_.update(prepared, Direction::kDownlink, draws, poll);
  uplink_cache_.prepare(uplink_, options.realizations, !network.is_iid());
  downlink_cache_.prepare(downlink_, options.realizations, false);
  all_aps_.resize(num_aps);
  std::iota(all_aps_.begin(), all_aps_.end(), 0);

  current_.modes.assign(num_aps, Mode::kOff);
  current_.sinr.setZero(simd::padded(prepared.order.num_places()));
  current_.sends.setZero(num_aps);
  current_.power.setZero(num_aps);
  current_.weights.setZero(num_aps * uplink_cache_.weights_per_ap());
  accept(current_);
}

void MmseTrials::accept(const MmseTrial& trial) {
  current_.modes = trial.modes;
  current_.sinr = trial.sinr;
  current_.sends = trial.sends;
  current_.power = trial.power;
  current_.weights = trial.weights;
  uplink_cache_.set_base(current_.weights);
  downlink_cache_.set_base(current_.sends);
}

/// Calls add(trial, share of each lane in the mean) for every batch and every trial to be sampled.
template <class Add>
void MmseTrials::sweep(mmse::GramCache& cache, MmseTrial* trials, int count, const Add& add) {
  if (std::none_of(trials, trials + count, [](const auto& trial) { return trial.is_sampled; })) {
    return;
  }
  const int realizations = options_->realizations;
  for (int first = 0; first < realizations; first += simd::kLanes) {
    cache.select(first, *poll_);
    const Pack share = lanes_in_use(first, realizations) / static_cast<double>(realizations);
    for (MmseTrial* trial = trials; trial != trials + count; ++trial) {
      if (!trial->is_sampled) continue;
      (*poll_)();
      add(*trial, share);
    }
  }
}

void MmseTrials::sample_downlink(MmseTrial* trials, int count) {
  for (int index = 0; index < count; ++index) begin_downlink(trials[index]);
  sweep(downlink_cache_, trials, count,
        [&](MmseTrial& trial, Pack share) { add_downlink_sample(trial, share); });
  for (int index = 0; index < count; ++index) {
    (*poll_)();
    if (trials[index].is_sampled) finish_downlink(trials[index]);
    weigh_receivers(trials[index]);
  }
}

void MmseTrials::begin_downlink(MmseTrial& trial) {
  trial.sinr = current_.sinr;
  trial.power = current_.power;
  trial.is_sampled = false;
  trial.senders.clear();
  trial.sends.setZero(trial.power.size());
  for (const int ap : all_aps_) {
    if (!downlink_.is_active(ap, trial.modes[ap])) continue;
    trial.senders.push_back(ap);
    trial.sends[ap] = 1;
  }
  if (trial.sends == current_.sends) return;
  const int num_ues = downlink_.num_ues();
  trial.sinr.segment(num_uplink(), num_ues).setZero();
  trial.power.setZero();
  trial.regularization = mmse::downlink_regularization(downlink_, trial.modes,
                                                       options_->regularization, kMaxCondition);
  trial.is_sampled = trial.regularization > 0;
  trial.gains.assign(num_ues, Pack{});
  trial.received.assign(num_ues, Pack{});
  trial.spills.assign(num_ues, Pack{});
  trial.ap_powers.assign(all_aps_.size(), Pack{});
}

void MmseTrials::add_downlink_sample(MmseTrial& trial, Pack share) {
  const int num_ues = downlink_.num_ues();
  cholesky_.reset(num_ues);
  downlink_cache_.sum(trial.sends, 1 / trial.regularization, cholesky_.gram(), *poll_);
  cholesky_.factor(true, *poll_);
  const View inverse = cholesky_.conjugate_inverse(num_ues, *poll_);
  for (int ue = 0; ue < num_ues; ++ue) {
    const Pack gain = cholesky_.split(ue).passed;
    const Pack spills =
        row_power(inverse, ue, ue) + row_power(inverse.from(0, ue + 1), ue, num_ues - ue - 1);
    trial.gains[ue] += share * gain;
    trial.received[ue] += share * (gain * gain + spills);
  }
  downlink_cache_.add_powers(inverse, cholesky_.condition(), trial.senders, share,
                             trial.ap_powers.data(),
                             downlink_.is_iid() ? nullptr : trial.spills.data(), *poll_);
}

void MmseTrials::finish_downlink(MmseTrial& trial) const {
  double load = 0;
  for (const int ap : trial.senders) {
    trial.power[ap] = simd::sum(trial.ap_powers[ap]) / trial.regularization / trial.regularization;
    load = std::max(load, trial.power[ap] / downlink_.network().dl_power[ap]);
  }
  const double factor = load > mmse::kSmallestPower ? 1 / load : 0;
  trial.power *= factor;
  for (int ue = 0; ue < downlink_.num_ues(); ++ue) {
    const double signal = simd::sum(trial.gains[ue]) * simd::sum(trial.gains[ue]);
    double disturbance = factor * std::max(simd::sum(trial.received[ue]) - signal, 0.0);
    disturbance +=
        factor * (simd::sum(trial.spills[ue]) / trial.regularization / trial.regularization);
    for (const int ap : trial.senders) disturbance += downlink_.error(ap, ue) * trial.power[ap];
    trial.sinr[num_uplink() + ue] = factor * signal / (disturbance + downlink_.floor(ue));
  }
}

void MmseTrials::weigh_receivers(MmseTrial& trial) {
  const Network& network = uplink_.network();
  cross_link_.setZero(network.num_aps());
  for (std::size_t place = 0; network.ap_ap_gain.size() != 0 && place < trial.senders.size();
       ++place) {
    const int sender = trial.senders[place];
    cross_link_ += trial.power[sender] / network.noise_power * network.ap_ap_gain.col(sender);
  }
  const int per_ap = uplink_cache_.weights_per_ap();
  trial.weights.setZero(current_.weights.size());
  double trace = 0;
  for (const int ap : all_aps_) {
    if (!receives(trial.modes[ap])) continue;
    const double loading = 1 + uplink_.total_error(ap) + cross_link_[ap];
    for (int row = 0; row < per_ap; ++row) {
      trial.weights[ap * per_ap + row] = 1 / (loading + uplink_.row_error(ap, row));
    }
    trace += uplink_.strength(ap) * trial.weights.segment(ap * per_ap, per_ap).maxCoeff();
  }
  if (trace > kMaxCondition) trial.weights *= kMaxCondition / trace;
}

void MmseTrials::sample_uplink(MmseTrial* trials, int count) {
  const int num_ues = num_uplink();
  for (MmseTrial* trial = trials; trial != trials + count; ++trial) {
    trial->is_sampled = num_ues > 0 && trial->weights != current_.weights;
    trial->nats.assign(num_ues, Pack{});
  }
  cholesky_.reset(num_ues);
  sweep(uplink_cache_, trials, count, [&](MmseTrial& trial, Pack share) {
    uplink_cache_.sum(trial.weights, 1, cholesky_.gram(), *poll_);
    cholesky_.factor(true, *poll_);
    for (int ue = 0; ue < num_ues; ++ue) {
      const Split split = cholesky_.split(ue);
      trial.nats[ue] += share * simd::log1p(split.passed / split.residual);
    }
  });
  for (MmseTrial* trial = trials; trial != trials + count; ++trial) {
    for (int ue = 0; trial->is_sampled && ue < num_ues; ++ue) {
      trial->sinr[ue] = std::expm1(simd::sum(trial->nats[ue]));
    }
  }
}

// ∂ log(1 + SINR(k)) / ∂ weight(m) = ‖F[m] × column k of W‖² / W(k, k)
void MmseTrials::uplink_slopes(const Utility& utility, Eigen::VectorXd& slopes) {
  const int num_ues = num_uplink();
  slopes.resize(current_.weights.size());
  slope_sums_.assign(slopes.size(), Pack{});
  current_.is_sampled = num_ues > 0;
  cholesky_.reset(num_ues);
  sweep(uplink_cache_, &current_, 1, [&](const MmseTrial& trial, Pack share) {
    uplink_cache_.sum(trial.weights, 1, cholesky_.gram(), *poll_);
    cholesky_.factor(true, *poll_);
    const View inverse = cholesky_.conjugate_inverse(num_ues, *poll_);
    for (int ue = 0; ue < num_ues; ++ue) {
      const Pack sinr = simd::broadcast(trial.sinr[ue]);
      const Pack score_per_nat = utility.weights()[ue] * utility.derivative(sinr) * (1.0 + sinr);
      const Pack scale = simd::sqrt(score_per_nat / cholesky_.split(ue).residual);
      for (int row = 0; row < num_ues; ++row) inverse(row, ue) = scale * inverse(row, ue);
    }
    uplink_cache_.add_powers(inverse, cholesky_.condition(), all_aps_, share, slope_sums_.data(),
                             nullptr, *poll_);
  });
  for (int index = 0; index < slopes.size(); ++index) slopes[index] = simd::sum(slope_sums_[index]);
}

}  // namespace cfduplex
