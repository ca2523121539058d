#include "se/filters/local/local_downlink.hpp"

namespace cfduplex::filters {

double LocalDownlink::workspace_bytes(const Direction& direction) {
  return kStatisticBytes * direction.num_ues() * (1 + 2 * direction.max_pilot_group());
}

void LocalDownlink::evaluate(const Job& job, bool is_partial, LocalMoments& moments) {
  Direction& direction = job.direction;
  const int num_versions = job.sampling.num_versions();
  unit_ = direction.network().dl_power.maxCoeff();
  noncoherent_.assign(num_versions * direction.num_ues(), Pack{});
  amplitudes_.assign(noncoherent_.size() * direction.max_pilot_group(), Complex{});
  for (const int ap : direction.aps()) {
    share_budget(direction, ap);
    moments.sample(direction, ap, 1, is_partial, job.sampling, job.poll);
    for (int version = 0; version < num_versions; ++version) {
      if (direction.num_ues() > kShortOrder) job.poll();
      moments.select(version);
      const Pack radiated = add_ap(direction, ap, version, moments);
      if (version == 0) job.power[ap].setConstant(unit_ * radiated[0]);
    }
  }
  for (int version = 0; version < num_versions; ++version) record(job, version);
}

void LocalDownlink::share_budget(const Direction& direction, int ap) {
  const Network& network = direction.network();
  const bool is_given = network.dl_allocation.size() != 0;
  allocation_.clear();
  double total = 0;
  for (const int index : direction.served_by(ap)) {
    const int ue = direction.ue(index);
    const double deviation = direction.prepared().estimates->deviation(ap, ue);
    allocation_.push_back(is_given ? network.dl_allocation(ap, ue) / unit_ : deviation * deviation);
    total += allocation_.back();
  }
  if (is_given || total == 0) return;
  for (double& share : allocation_) share = share / total * (network.dl_power[ap] / unit_);
}

/// Returns the power that the AP radiates.
Pack LocalDownlink::add_ap(const Direction& direction, int ap, int version,
                           const LocalMoments& moments) {
  const int num_ues = direction.num_ues();
  const Indices served = direction.served_by(ap);
  Pack* noncoherent = &noncoherent_[version * num_ues];
  covariance_.assign(direction.form_size(), Pack{});
  Pack radiated{};
  for (int own = 0; own < served.size(); ++own) {
    const Pack factor = allocation_[own] * inverse_or_zero(moments.norm(own));
    radiated += factor > 0.0 ? simd::broadcast(allocation_[own]) : Pack{};
    const Pack* variances = moments.variances(own);
    for (int index = 0; index < num_ues; ++index) noncoherent[index] += factor * variances[index];
    const Pack* outer = moments.outer(own);
    for (Pack& entry : covariance_) entry += factor * *outer++;
    const Pack root = simd::sqrt(factor);
    Complex* sums = &amplitudes_[(version * num_ues + served[own]) * direction.max_pilot_group()];
    for (int member = 0; member < direction.pilot_group(served[own]).size(); ++member) {
      sums[member] = sums[member] + root * moments.amplitude(own, member);
    }
  }
  for (int index = 0; index < num_ues; ++index) {
    noncoherent[index] +=
        apply_form(direction.form_order(), moments.error(index), covariance_.data());
  }
  return radiated;
}

void LocalDownlink::record(const Job& job, int version) const {
  const Direction& direction = job.direction;
  const int first = version * direction.num_ues();
  for (int index = 0; index < direction.num_ues(); ++index) {
    const Places group = direction.pilot_group(index);
    Pack signal{};
    Pack interference = noncoherent_[first + index];
    for (int sender = group.begin; sender < group.end; ++sender) {
      add_squared(amplitudes_[(first + sender) * direction.max_pilot_group() + index - group.begin],
                  sender == index ? signal : interference);
    }
    record_downlink(job, index, version, unit_, signal, interference);
  }
}

}  // namespace cfduplex::filters
