#include "se/mmse_rzf/uplink.hpp"

namespace cfduplex::mmse {
namespace {

/// The slopes serve the standard error alone, so a few realizations are enough.
constexpr int kSlopeRealizations = 16;

}  // namespace

void Uplink::evaluate(const Side& side, const Eigen::VectorXd& power,
                      const std::vector<Replicates>& power_replicates, const Job& job) {
  nats.assign(side.num_ues(), Replicates::Zero());
  if (side.num_ues() == 0) return;
  loading_.setOnes(power.size());
  for (int ap = 0; ap < power.size(); ++ap) {
    if (receives(job.modes[ap])) loading_[ap] = uplink_loading(side, ap, power);
  }
  has_loading_errors_ = side.network().ap_ap_gain.size() != 0 && power.sum() > 0;
  if (has_loading_errors_) fill_loading_errors(side, power_replicates, job);

  job.planner.for_each(side, job.modes, loading_, side.num_ues(), [&](const Filter& filter) {
    job.solve(side, filter, [&](auto& solver) { return sample(filter, job, solver); });
    for (int own = 0; own < filter.num_own; ++own) {
      Replicates& result = nats[filter.ues[own]];
      result = job.jackknife.mean(sums_, own);
      for (int ap = 0; has_loading_errors_ && ap < filter.num_aps(); ++ap) {
        result -= slopes_[ap * filter.num_own + own] * loading_errors_[filter.aps[ap]];
      }
    }
  });
}

void Uplink::fill_loading_errors(const Side& side, const std::vector<Replicates>& power,
                                 const Job& job) {
  const Network& network = side.network();
  loading_errors_.assign(network.num_aps(), Replicates::Zero());
  for (int sender = 0; sender < network.num_aps(); ++sender) {
    if (!transmits(job.modes[sender])) continue;
    job.poll();
    const Replicates error = (power[sender] - full_sample(power[sender])) / network.noise_power;
    for (int ap = 0; ap < network.num_aps(); ++ap) {
      if (!receives(job.modes[ap])) continue;
      loading_errors_[ap] += network.ap_ap_gain(ap, sender) / loading_[ap] * error;
    }
  }
}

template <class Real>
bool Uplink::sample(const Filter& filter, const Job& job, FilterSolver<Real>& solver) {
  const int realizations = job.jackknife.realizations();
  sums_.reset(filter.num_own, job.jackknife.num_groups());
  slopes_.assign(has_loading_errors_ ? filter.num_aps() * filter.num_own : 0, 0);
  for (int first = 0; first < realizations; first += kLanesOf<Real>) {
    const PackOf<Real> weight = lanes_in_use<Real>(first, realizations);
    const bool with_slopes = has_loading_errors_ && first < kSlopeRealizations;
    solver.solve(first, with_slopes ? Detail::kPowers : Detail::kSplits, job.poll);
    if (!solver.holds(weight)) return false;
    for (int own = 0; own < filter.num_own; ++own) {
      const PackOf<Real> sinr = solver.split(own).passed / solver.split(own).residual;
      sums_.add(own, first, weight * simd::log1p(sinr));
    }
    if (with_slopes) {
      const auto count = static_cast<Real>(std::min(realizations, kSlopeRealizations));
      add_slopes(filter, weight / count, solver, job.poll);
    }
  }
  return true;
}

// −∂ log(1 + SINR(k)) / ∂ log D(m) = ‖AP m's rows of column k of B W‖² / W(k, k)
template <class Real>
void Uplink::add_slopes(const Filter& filter, PackOf<Real> weight, FilterSolver<Real>& solver,
                        const Poll& poll) {
  slope_weights_[Real()].resize(filter.num_own);
  for (int own = 0; own < filter.num_own; ++own) {
    slope_weights_[Real()][own] = weight / solver.split(own).residual;
  }
  for (int ap = 0; ap < filter.num_aps(); ++ap) {
    const PackOf<Real>* powers = solver.ap_powers(ap, poll);
    for (int own = 0; own < filter.num_own; ++own) {
      slopes_[ap * filter.num_own + own] += simd::sum(slope_weights_[Real()][own] * powers[own]);
    }
  }
}

}  // namespace cfduplex::mmse
