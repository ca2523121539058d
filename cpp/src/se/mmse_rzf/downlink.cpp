#include "se/mmse_rzf/downlink.hpp"

namespace cfduplex::mmse {
namespace {

/// Each beam keeps sums for every UE, so this bounds their memory.
constexpr int kMaxBeams = 64;
/// A ξ this far below the estimates is zero forcing, and nothing overflows yet.
constexpr double kMaxRatio = 1e60;

}  // namespace

void Downlink::evaluate(const Side& side, const std::optional<double>& regularization,
                        const Job& job) {
  const int num_aps = side.network().num_aps();
  sinr.assign(side.num_ues(), Replicates::Zero());
  power.assign(num_aps, Replicates::Zero());
  const double common_loading = downlink_regularization(side, job.modes, regularization, kMaxRatio);
  if (common_loading == 0) return;

  side_ = &side;
  is_centralized_ = is_centralized(side.network());
  loading_.resize(num_aps);
  for (int ap = 0; ap < num_aps; ++ap) {
    loading_[ap] = common_loading + (is_centralized_ ? 0 : side.total_error(ap));
  }
  share_budgets(side, job.modes);
  signal_.assign(side.num_ues(), Replicates::Zero());
  interference_.assign(side.num_ues(), Replicates::Zero());
  const int max_own = is_centralized_ ? side.num_ues() : kMaxBeams;
  job.planner.for_each(side, job.modes, loading_, max_own, [&](const Filter& filter) {
    job.solve(side, filter, [&](auto& solver) { return sample(filter, job, solver); });
    for (int beam = 0; beam < num_beams_; ++beam) add_beam(beam, filter, job);
  });

  for (int ue = 0; ue < side.num_ues(); ++ue) {
    job.poll();
    Replicates disturbance = interference_[ue] + side.floor(ue);
    for (int ap = 0; ap < num_aps; ++ap) {
      if (transmits(job.modes[ap])) disturbance += side.error(ap, ue) * power[ap];
    }
    sinr[ue] = signal_[ue] / disturbance;
  }
}

// A precoder also uses those of its APs that have no estimate of its UE, to cancel interference.
void Downlink::share_budgets(const Side& side, const Modes& modes) {
  const Network& network = side.network();
  beam_budget_ = network.dl_power;
  if (is_centralized_) return;
  num_served_.setZero(network.num_aps());
  for (int ue = 0; ue < side.num_ues(); ++ue) {
    const auto serves = network.serves.col(side.ue(ue));
    for (int ap = 0; ap < network.num_aps(); ++ap) {
      if (!serves[ap] || !side.is_active(ap, modes[ap]) || side.amplitude(ap, ue) == 0) continue;
      num_served_ += serves.cast<double>();
      break;
    }
  }
  beam_budget_.array() /= num_served_.max(1.0);
}

void Downlink::reset_sums(const Filter& filter, int num_groups) {
  num_own_ = filter.num_own;
  num_beams_ = is_centralized_ ? 1 : num_own_;
  ap_powers_.reset(filter.num_aps() * num_beams_, num_groups);
  spills_.reset(filter.num_ues() * num_beams_, num_groups);
  gains_.reset(num_own_, num_groups);
  squared_gains_.reset(num_own_, num_groups);
  typical_gain_.resize(num_own_);
  error_spills_.reset(side_->is_iid() ? 0 : num_beams_ * side_->num_ues(), num_groups);
}

template <class Real>
bool Downlink::sample(const Filter& filter, const Job& job, FilterSolver<Real>& solver) {
  reset_sums(filter, job.jackknife.num_groups());
  const int num_error_spills = side_->is_iid() ? 0 : num_beams_ * side_->num_ues();
  const bool needs_filters = !is_centralized_ || !side_->is_iid();
  for (int first = 0; first < job.jackknife.realizations(); first += kLanesOf<Real>) {
    const PackOf<Real> weight = lanes_in_use<Real>(first, job.jackknife.realizations());
    solver.solve(first, needs_filters ? Detail::kPowers : Detail::kTotalPowers, job.poll);
    if (!solver.holds(weight)) return false;
    for (int own = 0; own < num_own_; ++own) {
      if (first == 0) typical_gain_[own] = solver.split(own).passed[0];
      const PackOf<Real> offset =
          weight * (solver.split(own).passed - static_cast<Real>(typical_gain_[own]));
      gains_.add(own, first, offset);
      squared_gains_.add(own, first, offset * offset);
    }
    new_error_spills_[Real()].assign(num_error_spills, PackOf<Real>{});
    for (int ap = 0; ap < filter.num_aps(); ++ap) {
      if (is_centralized_) {
        ap_powers_.add(ap, first, weight * solver.total_ap_power(ap, job.poll));
      } else {
        add_to_beams(ap_powers_, ap, first, weight, solver.ap_powers(ap, job.poll));
      }
      if (!side_->is_iid()) add_error_spills(ap, weight, filter, solver);
    }
    for (int spill = 0; spill < num_error_spills; ++spill) {
      error_spills_.add(spill, first, new_error_spills_[Real()][spill]);
    }
    for (int ue = 0; ue < filter.num_ues(); ++ue) {
      add_to_beams(spills_, ue, first, weight, solver.spill_powers(ue, job.poll));
    }
  }
  used_loading_.resize(filter.num_aps());
  for (int ap = 0; ap < filter.num_aps(); ++ap) used_loading_[ap] = solver.loading(ap);
  return true;
}

template <class Pack>
void Downlink::add_to_beams(GroupSums& sums, int row, int first, Pack weight,
                            const Pack* per_own) const {
  if (is_centralized_) return sums.add(row, first, weight * sum_of(per_own, num_own_));
  for (int own = 0; own < num_own_; ++own) {
    sums.add(row * num_beams_ + own, first, weight * per_own[own]);
  }
}

template <class Real>
void Downlink::add_error_spills(int index, PackOf<Real> weight, const Filter& filter,
                                const FilterSolver<Real>& solver) {
  for (int beam = 0; beam < num_beams_; ++beam) {
    side_->correlated.add_spills(filter.aps[index], solver.ap_filters(index).from(0, beam),
                                 num_own_ / num_beams_, weight, solver.loading(index),
                                 scratch_[Real()],
                                 &new_error_spills_[Real()][beam * side_->num_ues()]);
  }
}

void Downlink::add_beam(int beam, const Filter& filter, const Job& job) {
  const Jackknife& jackknife = job.jackknife;
  beam_power_.resize(filter.num_aps());
  Replicates load = Replicates::Zero();  // 1 / κ²
  for (int ap = 0; ap < filter.num_aps(); ++ap) {
    beam_power_[ap] = jackknife.mean(ap_powers_, ap * num_beams_ + beam) / used_loading_[ap];
    load = load.max(beam_power_[ap] / beam_budget_[filter.aps[ap]]);
  }
  const Replicates factor = (load > kSmallestPower).select(load.inverse(), 0.0);
  for (int ap = 0; ap < filter.num_aps(); ++ap) power[filter.aps[ap]] += factor * beam_power_[ap];
  for (int ue = 0; ue < filter.num_ues(); ++ue) {
    interference_[filter.ues[ue]] += factor * jackknife.mean(spills_, ue * num_beams_ + beam);
  }
  for (int ue = 0; !side_->is_iid() && ue < side_->num_ues(); ++ue) {
    interference_[ue] += factor * jackknife.mean(error_spills_, beam * side_->num_ues() + ue);
  }
  for (int own = beam; own < num_own_; own += num_beams_) {
    const Replicates offset = jackknife.mean(gains_, own);
    const Replicates variance = jackknife.mean(squared_gains_, own) - offset.square();
    signal_[filter.ues[own]] = factor * (typical_gain_[own] + offset).square();
    interference_[filter.ues[own]] += factor * variance.max(0.0);
  }
}

}  // namespace cfduplex::mmse
