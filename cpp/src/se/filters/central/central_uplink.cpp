#include "se/filters/central/central_uplink.hpp"

namespace cfduplex::filters {
namespace {

/// The slopes serve the standard error alone, so a few realizations are enough.
constexpr int kSlopeSamples = 16;

}  // namespace

void CentralUplink::evaluate(const Job& job, const FilterGroups& groups, CentralSampler& sampler) {
  const Direction& direction = job.direction;
  white_.assign(direction.network().num_aps(), 1);
  has_slopes_ = false;
  for (const int ap : direction.aps()) {
    white_[ap] = white_level(job, ap);
    has_slopes_ |= white_[ap] > 1 && job.sampling.has_errors();
  }
  slopes_.resize(groups.num_links());
  nats_.start(job.sampling, direction.num_ues());
  sampler.run(job, groups, white_, [&](auto& solver) { sample(job, groups, solver); });
  nats_.finish();
  for (int version = 0; version < job.sampling.num_versions(); ++version) {
    const Pack* nats = nats_.version(version);
    for (const FilterGroup& group : groups.all()) {
      for (int own = 0; own < group.num_own; ++own) {
        store_version(version, nats[group.own(own)], job.nats[direction.ue(group.own(own))]);
      }
    }
  }
  if (has_slopes_) add_power_errors(job, groups);
}

template <class Real>
void CentralUplink::sample(const Job& job, const FilterGroups& groups,
                           CentralSolver<Real>& solver) {
  const Direction& direction = job.direction;
  sum_errors(direction, solver.loading());
  for (const FilterGroup& group : groups.all()) {
    if (solver.has(group))
      std::fill_n(&slopes_[group.first_link], group.num_own * group.aps.size(), 0);
  }
  const double slope_share = 1.0 / std::min(job.sampling.realizations(), kSlopeSamples);
  PacksOf<Real>& sums = sums_[Real()];
  job.sampling.for_each_run<Real>([&](const Run& run) {
    sums.assign(direction.num_ues(), PackOf<Real>{});
    for (int first = run.first; first < run.end && solver.has_groups(); first += run.step) {
      const double slope_weight = has_slopes_ && first < kSlopeSamples ? slope_share : 0;
      solver.draw(first, lanes_in_use<Real>(first, run.end), job.poll);
      for (const FilterGroup& group : groups.all()) {
        if (!solver.factor(group, job.poll)) continue;
        const bool needs_filters = slope_weight > 0 || !solver.is_ue_sized(group) ||
                                   group.num_members < direction.num_ues() ||
                                   groups.kind() == CentralKind::kPartialRzf;
        if (needs_filters) solver.solve(group, job.poll);
        for (int own = 0; own < group.num_own; ++own) {
          sums[group.own(own)] +=
              simd::log1p(needs_filters ? sinr(direction, group, own, solver, slope_weight)
                                        : solver.split(own).passed / solver.split(own).residual);
        }
      }
    }
    for (const FilterGroup& group : groups.all()) {
      for (int own = 0; solver.has(group) && own < group.num_own; ++own) {
        nats_.take(run, sums.data(), group.own(own), group.own(own) + 1);
      }
    }
    return solver.has_groups();
  });
}

void CentralUplink::sum_errors(const Direction& direction, const CentralLoading& loading) {
  forms_[double()].resize(white_.size() * direction.form_size());
  for (const int ap : direction.aps()) {
    double* form = &forms_[double()][ap * direction.form_size()];
    set_white(direction.form_order(), white_[ap], form);
    for (const int index : direction.everyone()) {
      add_form(direction.form_order(), loading.error(ap, index), form);
    }
  }
  if (direction.allows_single()) round_to_single(forms_);
}

template <class Real>
PackOf<Real> CentralUplink::sinr(const Direction& direction, const FilterGroup& group, int own,
                                 const CentralSolver<Real>& solver, double slope_weight) {
  const int form_order = direction.form_order();
  PackOf<Real> disturbance = sum_of(solver.spills(own), direction.num_ues());
  norms_[Real()].resize(group.aps.size());
  with_order(direction.num_rows(), [&](auto rows) {
    for (int position = 0; position < group.aps.size(); ++position) {
      moments_[Real()].assign(direction.form_size(), PackOf<Real>{});
      add_moments(rows, solver.filter(own, position), form_order, moments_[Real()].data());
      const Real* form = &forms_[Real()][group.aps[position] * direction.form_size()];
      disturbance += apply_form(form_order, form, moments_[Real()].data());
      norms_[Real()][position] = trace(form_order, moments_[Real()].data());
    }
  });
  const PackOf<Real> inverse = inverse_or_zero(disturbance);
  const PackOf<Real> sinr = solver.gain(own) * (solver.gain(own) * inverse);
  if (slope_weight == 0) return sinr;
  const PackOf<Real> factor = static_cast<Real>(slope_weight) * sinr / (1 + sinr) * inverse;
  double* slopes = &slopes_[group.first_link + own * group.aps.size()];
  for (const PackOf<Real>& norm : norms_[Real()]) *slopes++ += simd::sum(factor * norm);
  return sinr;
}

void CentralUplink::add_power_errors(const Job& job, const FilterGroups& groups) {
  const Network& network = job.direction.network();
  white_errors_.assign(network.num_aps(), Replicates::Zero());
  for (int sender = 0; sender < network.num_aps(); ++sender) {
    const Replicates& power = job.power[sender];
    if (full_sample(power) == 0) continue;
    job.poll();
    const Replicates error = (power - full_sample(power)) / network.noise_power;
    for (const int ap : job.direction.aps()) {
      white_errors_[ap] += network.ap_ap_gain(ap, sender) * error;
    }
  }
  const double* slope = slopes_.data();
  for (const FilterGroup& group : groups.all()) {
    for (int own = 0; own < group.num_own; ++own) {
      Replicates& nats = job.nats[job.direction.ue(group.own(own))];
      for (const int ap : group.aps) nats -= *slope++ * white_errors_[ap];
    }
  }
}

}  // namespace cfduplex::filters
