#include "se/filters/local/local_uplink.hpp"

namespace cfduplex::filters {
namespace {

int triangle_size(int order) { return order * (order + 1) / 2; }

/// An entry of a Hermitian matrix whose upper triangle is stored column by column.
Complex hermitian_entry(const Complex* triangle, int row, int column) {
  if (row <= column) return triangle[triangle_size(column) + row];
  const Complex& mirrored = triangle[triangle_size(row) + column];
  return {mirrored.real, -mirrored.imag};
}

}  // namespace

double LocalUplink::plan(const Direction& direction, const EvaluationOptions& options) {
  // Without clusters every UE shares an AP with every other.
  const bool has_outsiders = options.nearly_optimal_lsfd && direction.network().serves.size() != 0;
  weights_ = has_outsiders ? Weights::kNearlyOptimal : Weights::kOptimal;
  if (!options.lsfd) weights_ = Weights::kEqual;
  num_ues_ = direction.num_ues();
  starts_.assign(1, 0);
  for (int index = 0; index < num_ues_; ++index) {
    const int size = direction.pilot_group(index).size();
    starts_.push_back(starts_.back() +
                      (options.lsfd ? triangle_size(size) * (has_outsiders ? 2 : 1) : size + 1));
  }
  return 2 * kStatisticBytes * static_cast<double>(starts_.back());
}

void LocalUplink::evaluate(const Job& job, bool is_partial, LocalMoments& moments) {
  Direction& direction = job.direction;
  const int num_versions = job.sampling.num_versions();
  const bool is_long = num_ues_ > kShortOrder;
  partners_.assign(num_ues_ * num_ues_, 1);
  for (int index = 0; weights_ == Weights::kNearlyOptimal && index < num_ues_; ++index) {
    if (is_long) job.poll();
    direction.find_partners(index, &partners_[index * num_ues_]);
  }
  sums_.assign(num_versions * starts_.back(), Complex{});
  for (const int ap : direction.aps()) {
    const double white = white_level(job, ap);
    moments.sample(direction, ap, white, is_partial, job.sampling, job.poll);
    sum_errors(direction, ap, white, moments);
    const Indices served = direction.served_by(ap);
    for (int version = 0; version < num_versions; ++version) {
      if (is_long) job.poll();
      moments.select(version);
      for (int own = 0; own < served.size(); ++own) {
        add_link(direction, own, served[own], moments, sums(version, served[own]));
      }
    }
  }
  for (int index = 0; index < num_ues_; ++index) {
    if (is_long) job.poll();
    for (int version = 0; version < num_versions; ++version) {
      const Pack sinr = weights_ == Weights::kEqual
                            ? equal_sinr(direction, index, sums(version, index))
                            : weighted_sinr(job, index, sums(version, index));
      store_version(version, simd::log1p(sinr), job.nats[direction.ue(index)]);
    }
  }
}

void LocalUplink::sum_errors(const Direction& direction, int ap, double white,
                             const LocalMoments& moments) {
  const int size = direction.form_size();
  const Indices served = direction.served_by(ap);
  forms_.assign(2 * size * served.size(), 0);
  for (int own = 0; own < served.size(); ++own) {
    double* forms = &forms_[2 * size * own];
    if (own > 0 && weights_ != Weights::kNearlyOptimal) {
      std::copy_n(forms_.data(), size, forms);
      continue;
    }
    set_white(direction.form_order(), white, forms);
    const std::uint8_t* is_partner = partners(served[own]);
    for (int index = 0; index < num_ues_; ++index) {
      add_form(direction.form_order(), moments.error(index),
               forms + size * (1 - is_partner[index]));
    }
  }
}

void LocalUplink::add_link(const Direction& direction, int own, int index,
                           const LocalMoments& moments, Complex* sums) {
  const double* forms = &forms_[2 * direction.form_size() * own];
  const Pack* variances = moments.variances(own);
  const std::uint8_t* is_partner = partners(index);
  Pack inside = apply_form(direction.form_order(), forms, moments.outer(own));
  Pack outside{};
  for (int other = 0; other < num_ues_; ++other) {
    (is_partner[other] != 0 ? inside : outside) += variances[other];
  }
  const int size = direction.pilot_group(index).size();
  if (weights_ == Weights::kEqual) {
    for (int member = 0; member < size; ++member) {
      sums[member] = sums[member] + moments.amplitude(own, member);
    }
    sums[size].real += inside;
    return;
  }

  const bool has_outsiders = weights_ == Weights::kNearlyOptimal;
  const Pack inverse = inverse_or_zero(inside);
  if (has_outsiders) {
    outside +=
        apply_form(direction.form_order(), forms + direction.form_size(), moments.outer(own));
  }
  const Pack excess = outside * inverse;
  const Pack root = simd::sqrt(inverse);
  whitened_.resize(size);
  Complex* excess_sums = sums + triangle_size(size);
  for (int column = 0; column < size; ++column) {
    whitened_[column] = root * moments.amplitude(own, column);
    for (int row = 0; row <= column; ++row, ++sums) {
      const Complex product = inner(1, &whitened_[row], &whitened_[column]);
      *sums = *sums + product;
      if (!has_outsiders) continue;
      *excess_sums = *excess_sums + excess * product;
      ++excess_sums;
    }
  }
}

Pack LocalUplink::equal_sinr(const Direction& direction, int index, const Complex* sums) {
  const Places group = direction.pilot_group(index);
  Pack signal{};
  Pack interference = sums[group.size()].real;
  for (int member = 0; member < group.size(); ++member) {
    add_squared(sums[member], group.begin + member == index ? signal : interference);
  }
  return signal * inverse_or_zero(interference);
}

// With (I + H) x = e_k, the signal's amplitude is 1 − x[k], and S disturbs by x[k] (1 − x[k]).
Pack LocalUplink::weighted_sinr(const Job& job, int index, const Complex* sums) {
  const Places group = job.direction.pilot_group(index);
  const std::uint8_t* is_partner = partners(index) + group.begin;
  const int own = index - group.begin;
  members_.clear();
  for (int member = 0; member < group.size(); ++member) {
    if (member != own && is_partner[member] != 0) members_.push_back(member);
  }
  members_.push_back(own);
  const int order = static_cast<int>(members_.size());
  const View gram = solver_.reset(order, 1);
  for (int row = 0; row < order; ++row) {
    for (int column = row; column < order; ++column) {
      gram(row, column) = hermitian_entry(sums, members_[row], members_[column]);
    }
  }
  solver_.use_last_unit_vectors();
  solver_.factor(job.poll);
  const Split split = solver_.split(0);
  if (weights_ == Weights::kOptimal) return split.passed / split.residual;

  const View conjugate = solver_.conjugate_solution(job.poll);
  // (xᴴ matrix)[member]
  const auto projected = [&](const Complex* matrix, int member) {
    Complex sum{};
    for (int row = 0; row < order; ++row) {
      const Complex entry = hermitian_entry(matrix, member, members_[row]);
      sum = sum + inner(1, &entry, &conjugate(row, 0));
    }
    return sum;
  };
  Pack outside{};
  for (int row = 0; row < order; ++row) {
    const Complex entry = projected(sums + triangle_size(group.size()), members_[row]);
    outside += inner(1, &conjugate(row, 0), &entry).real;
  }
  outside = simd::max(outside, Pack{});
  for (int member = 0; member < group.size(); ++member) {
    if (is_partner[member] == 0) add_squared(projected(sums, member), outside);
  }
  return split.passed / (split.residual + simd::ratio_or_zero(outside, split.passed));
}

}  // namespace cfduplex::filters
