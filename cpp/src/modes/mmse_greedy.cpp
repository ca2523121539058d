#include "modes/mmse_greedy.hpp"

#include <algorithm>
#include <cmath>

#include "se/mmse/mmse.hpp"
#include "support/checks.hpp"

namespace cfduplex {

using mmse::Direction;
using mmse::View;
using simd::Pack;

double MmseGreedy::run(const Prepared& prepared, const Utility& utility,
                       const EvaluationOptions& options, const Poll& poll, Modes& modes) {
  const Network& network = *prepared.network;
  check_mmse_support(network);
  if (!mmse::is_centralized(network)) {
    refuse("scheduling on 'mmse' supports neither serves nor cluster_size; schedule on 'mr'");
  }
  const StreamKey key{options.seed, options.drop, Purpose::kSchedulingFading};
  uplink_.update(prepared, Direction::kUplink, key);
  downlink_.update(prepared, Direction::kDownlink, key);
  mmse::GramCache::check_size(uplink_);
  mmse::GramCache::check_size(downlink_);

  modes.assign(network.num_aps(), Mode::kOff);
  receivers_.clear();
  senders_.clear();
  current_.sinr.setZero(simd::padded(network.num_ues()));
  current_.power.setZero(network.num_aps());
  ones_.setOnes(network.num_aps());
  candidates_.resize(2 * modes.size());
  double best_score = 0;
  for (int step = 0; step < network.num_aps(); ++step) {
    list_candidates(options, modes);
    sample_downlink(options.realizations, poll);
    sample_uplink(options.realizations, poll);
    int best = 0;
    best_score = utility.total(candidates_[0].sinr);
    for (int index = 1; index < num_candidates_; ++index) {
      const double score = utility.total(candidates_[index].sinr);
      if (score <= clearly_above(best_score)) continue;
      best = index;
      best_score = score;
    }
    accept(candidates_[best], modes);
  }
  return best_score;
}

// The order settles ties: uplink first, then the lower index.
void MmseGreedy::list_candidates(const EvaluationOptions& options, Modes& modes) {
  num_candidates_ = 0;
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    for (int ap = 0; ap < static_cast<int>(modes.size()); ++ap) {
      if (modes[ap] != Mode::kOff) continue;
      Candidate& candidate = candidates_[num_candidates_++];
      candidate.ap = ap;
      candidate.mode = mode;
      candidate.sinr = current_.sinr;
      candidate.power = current_.power;
      candidate.sends = downlink_.is_active(ap, mode);
      if (!candidate.sends) continue;
      modes[ap] = mode;
      candidate.regularization = mmse::downlink_regularization(
          downlink_, modes, options.regularization, mmse::kMaxCondition);
      modes[ap] = Mode::kOff;
      candidate.sends = candidate.regularization > 0;
      candidate.gains.assign(downlink_.num_ues(), Pack{});
      candidate.received.assign(downlink_.num_ues(), Pack{});
      candidate.ap_powers.assign(senders_.size() + 1, Pack{});
    }
  }
}

void MmseGreedy::sample_downlink(int realizations, const Poll& poll) {
  const int num_ues = downlink_.num_ues();
  if (num_ues == 0) return;
  const View base = base_buffer_.shape(num_ues, num_ues);
  cholesky_.reset(num_ues);
  powers_.resize(num_ues);
  for (int first = 0; first < realizations; first += simd::kLanes) {
    cache_.fill(downlink_, first, poll);
    cache_.sum(senders_, ones_.data(), base);
    for (int index = 0; index < num_candidates_; ++index) {
      Candidate& candidate = candidates_[index];
      if (!candidate.sends) continue;
      poll();
      cache_.add(base, candidate.ap, 1, 1 / candidate.regularization, cholesky_.gram());
      add_downlink_sample(candidate, mmse::lanes_in_use(first, realizations), poll);
    }
  }
  for (int index = 0; index < num_candidates_; ++index) {
    if (candidates_[index].sends) finish_downlink(candidates_[index], realizations);
  }
}

void MmseGreedy::add_downlink_sample(Candidate& candidate, Pack weight, const Poll& poll) {
  const int num_ues = downlink_.num_ues();
  cholesky_.factor(true, poll);
  const View inverse = cholesky_.conjugate_inverse(num_ues, poll);
  for (int ue = 0; ue < num_ues; ++ue) {
    const Pack gain = cholesky_.split(ue).passed;
    mmse::column_powers(inverse.from(ue, 0), 1, num_ues, powers_.data());
    powers_[ue] = gain * gain;
    candidate.gains[ue] += weight * gain;
    candidate.received[ue] += weight * mmse::total(powers_.data(), num_ues);
  }
  add_ap_powers(candidate, inverse, weight, poll);
}

void MmseGreedy::add_ap_powers(Candidate& candidate, const View& inverse, Pack weight,
                               const Poll& poll) {
  using mmse::Update;
  const int num_ues = downlink_.num_ues();
  const View product = product_buffer_.shape(num_ues, num_ues);
  const bool uses_traces = mmse::allows_traces(cholesky_.condition());
  if (uses_traces) {
    adjoint_product(Update::kAssign, product, inverse, inverse, {num_ues, num_ues, num_ues, true});
  }
  const auto power_of = [&](int ap) {
    if (uses_traces) return cache_.trace(ap, product);
    if (num_ues > mmse::kShortOrder) poll();
    adjoint_product(Update::kAssign, product.transposed(), inverse, cache_.rows(ap).transposed(),
                    {num_ues, cache_.num_rows(), num_ues});
    column_powers(product, cache_.num_rows(), num_ues, powers_.data());
    return mmse::total(powers_.data(), num_ues);
  };
  for (std::size_t place = 0; place <= senders_.size(); ++place) {
    candidate.ap_powers[place] += weight * power_of(sender(candidate, place));
  }
}

void MmseGreedy::finish_downlink(Candidate& candidate, int realizations) const {
  const auto mean = [&](Pack sums) { return simd::sum(sums) / realizations; };
  double load = 0;
  for (std::size_t place = 0; place <= senders_.size(); ++place) {
    const int ap = sender(candidate, place);
    candidate.power[ap] =
        mean(candidate.ap_powers[place]) / candidate.regularization / candidate.regularization;
    load = std::max(load, candidate.power[ap] / downlink_.network().dl_power[ap]);
  }
  const double factor = load > mmse::kSmallestPower ? 1 / load : 0;
  candidate.power *= factor;
  for (int ue = 0; ue < downlink_.num_ues(); ++ue) {
    const double signal = mean(candidate.gains[ue]) * mean(candidate.gains[ue]);
    double disturbance = factor * std::max(mean(candidate.received[ue]) - signal, 0.0);
    for (int ap = 0; ap < candidate.power.size(); ++ap) {
      disturbance += downlink_.error(ap, ue) * candidate.power[ap];
    }
    candidate.sinr[uplink_.num_ues() + ue] = factor * signal / (disturbance + downlink_.floor(ue));
  }
}

/// Returns the factor on the Gram matrix that keeps its condition within bounds; 1 as a rule.
double MmseGreedy::weigh_receivers(Candidate& candidate) const {
  candidate.weights.setZero(candidate.power.size());
  double trace = 0;
  const auto weigh = [&](int ap) {
    candidate.weights[ap] = 1 / mmse::uplink_loading(uplink_, ap, candidate.power);
    trace += candidate.weights[ap] * uplink_.strength(ap);
  };
  std::for_each(receivers_.begin(), receivers_.end(), weigh);
  if (candidate.mode == Mode::kUplink) weigh(candidate.ap);
  return mmse::kMaxCondition / std::max(trace, mmse::kMaxCondition);
}

void MmseGreedy::sample_uplink(int realizations, const Poll& poll) {
  const int num_ues = uplink_.num_ues();
  if (num_ues == 0) return;
  // A new sender changes the uplink only through the cross link, and then at every receiver.
  const bool is_coupled = uplink_.network().ap_ap_gain.size() != 0 && !receivers_.empty();
  const int count = is_coupled ? num_candidates_ : num_candidates_ / 2;
  factors_.resize(count);
  for (int index = 0; index < count; ++index) {
    poll();
    factors_[index] = weigh_receivers(candidates_[index]);
    candidates_[index].nats.assign(num_ues, Pack{});
  }
  const View base = base_buffer_.shape(num_ues, num_ues);
  cholesky_.reset(num_ues);
  for (int first = 0; first < realizations; first += simd::kLanes) {
    const Pack weight = mmse::lanes_in_use(first, realizations);
    cache_.fill(uplink_, first, poll);
    for (int index = 0; index < count; ++index) {
      poll();
      Candidate& candidate = candidates_[index];
      // The uplink candidates come first and share their base.
      if (index == 0 || candidate.mode == Mode::kDownlink) {
        cache_.sum(receivers_, candidate.weights.data(), base);
      }
      cache_.add(base, candidate.ap, candidate.weights[candidate.ap], factors_[index],
                 cholesky_.gram());
      cholesky_.factor(true, poll);
      for (int ue = 0; ue < num_ues; ++ue) {
        const mmse::Split split = cholesky_.split(ue);
        candidate.nats[ue] += weight * simd::log1p(split.passed / split.residual);
      }
    }
  }
  for (int index = 0; index < count; ++index) {
    Candidate& candidate = candidates_[index];
    for (int ue = 0; ue < num_ues; ++ue) {
      candidate.sinr[ue] = std::expm1(simd::sum(candidate.nats[ue]) / realizations);
    }
  }
}

void MmseGreedy::accept(const Candidate& candidate, Modes& modes) {
  modes[candidate.ap] = candidate.mode;
  if (candidate.mode == Mode::kUplink) receivers_.push_back(candidate.ap);
  if (downlink_.is_active(candidate.ap, candidate.mode)) senders_.push_back(candidate.ap);
  current_.sinr = candidate.sinr;
  current_.power = candidate.power;
}

}  // namespace cfduplex
