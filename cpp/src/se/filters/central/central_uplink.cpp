#include "se/filters/central/central_uplink.hpp"

namespace cfduplex::filters {
namespace {

/// The slopes serve the standard error alone, so a few realizations are enough.
constexpr int kSlopeSamples = 16;

}  // namespace

void CentralUplink::evaluate(const Job& job, const FilterGroups& groups, CentralSolver& solver) {
  const Direction& direction = job.direction;
  white_.assign(direction.network().num_aps(), 1);
  bool has_slopes = false;
  for (const int ap : direction.aps()) {
    white_[ap] = white_level(job, ap);
    has_slopes |= white_[ap] > 1 && job.sampling.has_errors();
  }
  solver.prepare(job, groups, white_);
  sum_errors(direction, solver);
  slopes_.assign(groups.num_links(), 0);
  const double slope_share = 1.0 / std::min(job.sampling.realizations(), kSlopeSamples);

  nats_.start(job.sampling, direction.num_ues());
  for (int block = 0; block < job.sampling.num_blocks(); ++block) {
    Pack* nats = nats_.block(block);
    job.sampling.for_each(block, [&](int first, Pack weight) {
      const double slope_weight = has_slopes && first < kSlopeSamples ? slope_share : 0;
      solver.draw(first, weight, job.poll);
      for (const FilterGroup& group : groups.all()) {
        const bool needs_filters = slope_weight > 0 || !solver.is_ue_sized(group) ||
                                   group.num_members < direction.num_ues() ||
                                   groups.kind() == CentralKind::kPartialRzf;
        solver.factor(group, job.poll);
        if (needs_filters) solver.solve(group, job.poll);
        for (int own = 0; own < group.num_own; ++own) {
          const Split split = needs_filters ? Split{} : solver.split(own);
          nats[group.own(own)] +=
              simd::log1p(needs_filters ? sinr(direction, group, own, solver, slope_weight)
                                        : split.passed / split.residual);
        }
      }
    });
  }
  nats_.finish();
  for (int version = 0; version < job.sampling.num_versions(); ++version) {
    const Pack* nats = nats_.version(version);
    for (const int index : direction.everyone()) {
      store_version(version, nats[index], job.nats[direction.ue(index)]);
    }
  }
  if (has_slopes) add_power_errors(job, groups);
}

void CentralUplink::sum_errors(const Direction& direction, const CentralSolver& solver) {
  forms_.resize(white_.size() * direction.form_size());
  for (const int ap : direction.aps()) {
    double* form = &forms_[ap * direction.form_size()];
    set_white(direction.form_order(), white_[ap], form);
    for (const int index : direction.everyone()) {
      add_form(direction.form_order(), solver.error(ap, index), form);
    }
  }
}

Pack CentralUplink::sinr(const Direction& direction, const FilterGroup& group, int own,
                         const CentralSolver& solver, double slope_weight) {
  const int form_order = direction.form_order();
  Pack disturbance = sum_of(solver.spills(own), direction.num_ues());
  norms_.resize(group.aps.size());
  with_order(direction.num_rows(), [&](auto rows) {
    for (int position = 0; position < group.aps.size(); ++position) {
      moments_.assign(direction.form_size(), Pack{});
      add_moments(rows, solver.filter(own, position), form_order, moments_.data());
      const double* form = &forms_[group.aps[position] * direction.form_size()];
      disturbance += apply_form(form_order, form, moments_.data());
      norms_[position] = trace(form_order, moments_.data());
    }
  });
  const Pack inverse = inverse_or_zero(disturbance);
  const Pack sinr = solver.gain(own) * (solver.gain(own) * inverse);
  if (slope_weight == 0) return sinr;
  const Pack factor = slope_weight * sinr / (1.0 + sinr) * inverse;
  double* slopes = &slopes_[group.first_link + own * group.aps.size()];
  for (const Pack& norm : norms_) *slopes++ += simd::sum(factor * norm);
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
