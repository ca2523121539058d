#include "se/filters/central/central_downlink.hpp"

namespace cfduplex::filters {

double CentralDownlink::workspace_bytes(const Direction& direction, const Clusters& clusters) {
  const double num_ues = direction.num_ues();
  const auto links = static_cast<double>(clusters.num_links());
  return kStatisticBytes * (num_ues * num_ues + links) + kPackBytes * links * direction.form_size();
}

CentralDownlink::Beam CentralDownlink::beam(Pack* statistics, const Cluster& cluster,
                                            int own) const {
  Pack* leaks = statistics + starts_[cluster.own(own)];
  return {leaks, leaks + num_ues_, leaks + num_ues_ + 2};
}

void CentralDownlink::evaluate(const Job& job, const Clusters& clusters, CentralSolver& solver) {
  const Direction& direction = job.direction;
  num_ues_ = direction.num_ues();
  unit_ = direction.network().dl_power.maxCoeff();
  white_.assign(direction.network().num_aps(), 1);
  solver.prepare(job, clusters, white_);
  first_gains_.resize(num_ues_);
  starts_.resize(num_ues_);
  std::size_t count = 0;
  for (const Cluster& cluster : clusters.all()) {
    for (int own = 0; own < cluster.num_own; ++own) {
      starts_[cluster.own(own)] = count;
      count += num_ues_ + 2 + cluster.aps.size();
    }
  }

  sums_.start(job.sampling, count);
  for (int block = 0; block < job.sampling.num_blocks(); ++block) {
    Pack* sums = sums_.block(block);
    moments_.assign(clusters.num_links() * direction.form_size(), Pack{});
    job.sampling.for_each(block, [&](int first, Pack weight) {
      solver.draw(first, weight, job.poll);
      for (const Cluster& cluster : clusters.all()) {
        solver.factor(cluster, job.poll);
        solver.solve(cluster, job.poll);
        add_sample(direction, cluster, solver, first, weight, sums);
      }
    });
    for (const Cluster& cluster : clusters.all()) add_errors(job, cluster, solver, sums);
  }
  sums_.finish();
  for (int version = 0; version < job.sampling.num_versions(); ++version) {
    job.poll();
    Pack* means = sums_.version(version);
    share_budgets(direction, clusters, means);
    record(job, clusters, version, means);
  }
}

void CentralDownlink::add_sample(const Direction& direction, const Cluster& cluster,
                                 const CentralSolver& solver, int first, Pack weight, Pack* sums) {
  Pack* moments = &moments_[cluster.first_link * direction.form_size()];
  for (int own = 0; own < cluster.num_own; ++own) {
    const Beam target = beam(sums, cluster, own);
    const Pack* leaks = solver.leaks(own);
    for (int place = 0; place < num_ues_; ++place) target.leaks[place] += leaks[place];
    double& first_gain = first_gains_[cluster.own(own)];
    if (first == 0) first_gain = solver.gain(own)[0];
    const Pack offset = solver.gain(own) - first_gain * weight;
    target.gain[0] += offset;
    target.gain[1] += offset * offset;
    with_order(direction.num_rows(), [&](auto rows) {
      for (int position = 0; position < cluster.aps.size(); ++position) {
        add_moments(rows, solver.filter(own, position), direction.form_order(), moments);
        moments += direction.form_size();
      }
    });
  }
}

/// Turns a block's sums of v vᴴ into norms, and into leaks through the estimation errors.
void CentralDownlink::add_errors(const Job& job, const Cluster& cluster,
                                 const CentralSolver& solver, Pack* sums) {
  const Pack* moments = &moments_[cluster.first_link * job.direction.form_size()];
  with_order(job.direction.form_order(), [&](auto order) {
    for (int own = 0; own < cluster.num_own; ++own) {
      job.poll();
      const Beam target = beam(sums, cluster, own);
      for (int position = 0; position < cluster.aps.size(); ++position, moments += order * order) {
        target.norms[position] = trace(order, moments);
        const double* errors = solver.error(cluster.aps[position], 0);
        for (int place = 0; place < num_ues_; ++place) {
          target.leaks[place] +=
              apply_form(order, errors + cluster.ues[place] * order * order, moments);
        }
      }
    }
  });
}

/// Sets factors_ to η.
void CentralDownlink::share_budgets(const Direction& direction, const Clusters& clusters,
                                    Pack* means) {
  const Eigen::MatrixXd& gain = direction.prepared().estimates.gain;
  factors_.resize(num_ues_);
  loads_.assign(white_.size(), Pack{});
  for (const Cluster& cluster : clusters.all()) {
    for (int own = 0; own < cluster.num_own; ++own) {
      const Pack* norms = beam(means, cluster, own).norms;
      Pack largest{};
      double total_gain = 0;
      for (int position = 0; position < cluster.aps.size(); ++position) {
        largest = simd::max(largest, norms[position]);
        total_gain += gain(cluster.aps[position], direction.ue(cluster.own(own)));
      }
      const Pack concentration = largest * inverse_or_zero(mmse::total(norms, cluster.aps.size()));
      const Pack claim =
          simd::ratio_or_zero(simd::broadcast(1), simd::sqrt(concentration * total_gain));
      factors_[cluster.own(own)] = claim;
      for (const int ap : cluster.aps) loads_[ap] += claim * concentration;
    }
  }
  for (const Cluster& cluster : clusters.all()) {
    Pack tightest{};
    for (const int ap : cluster.aps) {
      tightest = simd::max(tightest, loads_[ap] / (direction.network().dl_power[ap] / unit_));
    }
    for (int own = 0; own < cluster.num_own; ++own) {
      const Pack norm = mmse::total(beam(means, cluster, own).norms, cluster.aps.size());
      Pack& factor = factors_[cluster.own(own)];
      factor = simd::ratio_or_zero(factor, tightest) * inverse_or_zero(norm);
    }
  }
}

void CentralDownlink::record(const Job& job, const Clusters& clusters, int version, Pack* means) {
  signal_.assign(num_ues_, Pack{});
  interference_.assign(num_ues_, Pack{});
  power_.assign(white_.size(), Pack{});
  for (const Cluster& cluster : clusters.all()) {
    for (int own = 0; own < cluster.num_own; ++own) {
      const int index = cluster.own(own);
      const Beam source = beam(means, cluster, own);
      const Pack factor = factors_[index];
      const Pack gain = first_gains_[index] + source.gain[0];
      signal_[index] = factor * gain * gain;
      interference_[index] +=
          factor * simd::max(source.gain[1] - source.gain[0] * source.gain[0], Pack{});
      for (int place = 0; place < num_ues_; ++place) {
        interference_[cluster.ues[place]] += factor * source.leaks[place];
      }
      for (int position = 0; position < cluster.aps.size(); ++position) {
        power_[cluster.aps[position]] += factor * source.norms[position];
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
