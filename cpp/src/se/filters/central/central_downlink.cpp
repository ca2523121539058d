#include "se/filters/central/central_downlink.hpp"

namespace cfduplex::filters {

double CentralDownlink::workspace_bytes(const Direction& direction, const FilterGroups& groups) {
  const double num_ues = direction.num_ues();
  const auto links = static_cast<double>(groups.num_links());
  return kStatisticBytes * (num_ues * num_ues + links) + kPackBytes * links * direction.form_size();
}

void CentralDownlink::evaluate(const Job& job, const FilterGroups& groups,
                               CentralSampler& sampler) {
  const Direction& direction = job.direction;
  num_ues_ = direction.num_ues();
  unit_ = direction.network().dl_power.maxCoeff();
  white_.assign(direction.network().num_aps(), 1);
  first_gains_.resize(num_ues_);
  starts_.resize(num_ues_);
  num_statistics_ = 0;
  for (const FilterGroup& group : groups.all()) {
    for (int own = 0; own < group.num_own; ++own) {
      starts_[group.own(own)] = num_statistics_;
      num_statistics_ += beam_size(group);
    }
  }

  sums_.start(job.sampling, num_statistics_);
  sampler.run(job, groups, white_, [&](auto& solver) { sample(job, groups, solver); });
  sums_.finish();
  for (int version = 0; version < job.sampling.num_versions(); ++version) {
    job.poll();
    Pack* means = sums_.version(version);
    share_budgets(direction, groups, means);
    record(job, groups, version, means);
  }
}

template <class Real>
void CentralDownlink::sample(const Job& job, const FilterGroups& groups,
                             CentralSolver<Real>& solver) {
  PacksOf<Real>& sums = run_sums_[Real()];
  job.sampling.for_each_run<Real>([&](const Run& run) {
    sums.assign(num_statistics_, PackOf<Real>{});
    moments_[Real()].assign(groups.num_links() * job.direction.form_size(), PackOf<Real>{});
    for (int first = run.first; first < run.end && solver.has_groups(); first += run.step) {
      const PackOf<Real> weight = lanes_in_use<Real>(first, run.end);
      solver.draw(first, weight, job.poll);
      for (const FilterGroup& group : groups.all()) {
        if (!solver.factor(group, job.poll)) continue;
        solver.solve(group, job.poll);
        add_sample(job.direction, group, solver, first, weight);
      }
    }
    for (const FilterGroup& group : groups.all()) {
      if (!solver.has(group)) continue;
      add_errors(job, group, solver);
      const std::size_t begin = starts_[group.own(0)];
      sums_.take(run, sums.data(), begin, begin + group.num_own * beam_size(group));
    }
    return solver.has_groups();
  });
}

template <class Real>
void CentralDownlink::add_sample(const Direction& direction, const FilterGroup& group,
                                 const CentralSolver<Real>& solver, int first,
                                 PackOf<Real> weight) {
  PackOf<Real>* moments = &moments_[Real()][group.first_link * direction.form_size()];
  for (int own = 0; own < group.num_own; ++own) {
    const auto target = beam(run_sums_[Real()].data(), group, own);
    const PackOf<Real>* spills = solver.spills(own);
    for (int place = 0; place < num_ues_; ++place) target.spills[place] += spills[place];
    double& first_gain = first_gains_[group.own(own)];
    if (first == 0) first_gain = solver.gain(own)[0];
    const PackOf<Real> offset = solver.gain(own) - static_cast<Real>(first_gain) * weight;
    target.gain[0] += offset;
    target.gain[1] += offset * offset;
    with_order(direction.num_rows(), [&](auto rows) {
      for (int position = 0; position < group.aps.size(); ++position) {
        add_moments(rows, solver.filter(own, position), direction.form_order(), moments);
        moments += direction.form_size();
      }
    });
  }
}

/// Turns a run's sums of v vᴴ into norms, and into spills through the estimation errors.
template <class Real>
void CentralDownlink::add_errors(const Job& job, const FilterGroup& group,
                                 const CentralSolver<Real>& solver) {
  const PackOf<Real>* moments = &moments_[Real()][group.first_link * job.direction.form_size()];
  with_order(job.direction.form_order(), [&](auto order) {
    for (int own = 0; own < group.num_own; ++own) {
      job.poll();
      const auto target = beam(run_sums_[Real()].data(), group, own);
      for (int position = 0; position < group.aps.size(); ++position, moments += order * order) {
        target.norms[position] = trace(order, moments);
        const Real* errors = solver.loading().template error<Real>(group.aps[position], 0);
        for (int place = 0; place < num_ues_; ++place) {
          target.spills[place] +=
              apply_form(order, errors + group.ues[place] * order * order, moments);
        }
      }
    }
  });
}

/// Sets factors_ to η.
void CentralDownlink::share_budgets(const Direction& direction, const FilterGroups& groups,
                                    Pack* means) {
  const Eigen::MatrixXd& gain = direction.prepared().estimates->gain;
  factors_.resize(num_ues_);
  loads_.assign(white_.size(), Pack{});
  for (const FilterGroup& group : groups.all()) {
    for (int own = 0; own < group.num_own; ++own) {
      const Pack* norms = beam(means, group, own).norms;
      Pack largest{};
      double total_gain = 0;
      for (int position = 0; position < group.aps.size(); ++position) {
        largest = simd::max(largest, norms[position]);
        total_gain += gain(group.aps[position], direction.ue(group.own(own)));
      }
      const Pack concentration = largest * inverse_or_zero(sum_of(norms, group.aps.size()));
      const Pack claim =
          simd::ratio_or_zero(simd::broadcast(1), simd::sqrt(concentration * total_gain));
      factors_[group.own(own)] = claim;
      for (const int ap : group.aps) loads_[ap] += claim * concentration;
    }
  }
  for (const FilterGroup& group : groups.all()) {
    Pack tightest{};
    for (const int ap : group.aps) {
      tightest = simd::max(tightest, loads_[ap] / (direction.network().dl_power[ap] / unit_));
    }
    for (int own = 0; own < group.num_own; ++own) {
      const Pack norm = sum_of(beam(means, group, own).norms, group.aps.size());
      Pack& factor = factors_[group.own(own)];
      factor = simd::ratio_or_zero(factor, tightest) * inverse_or_zero(norm);
    }
  }
}

void CentralDownlink::record(const Job& job, const FilterGroups& groups, int version, Pack* means) {
  signal_.assign(num_ues_, Pack{});
  interference_.assign(num_ues_, Pack{});
  power_.assign(white_.size(), Pack{});
  for (const FilterGroup& group : groups.all()) {
    for (int own = 0; own < group.num_own; ++own) {
      const int index = group.own(own);
      const auto source = beam(means, group, own);
      const Pack factor = factors_[index];
      const Pack gain = first_gains_[index] + source.gain[0];
      signal_[index] = factor * gain * gain;
      interference_[index] +=
          factor * simd::max(source.gain[1] - source.gain[0] * source.gain[0], Pack{});
      for (int place = 0; place < num_ues_; ++place) {
        interference_[group.ues[place]] += factor * source.spills[place];
      }
      for (int position = 0; position < group.aps.size(); ++position) {
        power_[group.aps[position]] += factor * source.norms[position];
      }
    }
  }
  for (int index = 0; index < num_ues_; ++index) {
    record_downlink(job, index, version, unit_, signal_[index], interference_[index]);
  }
  for (const int ap : job.direction.aps())
    store_version(version, unit_ * power_[ap], job.power[ap]);
}

}  // namespace cfduplex::filters
