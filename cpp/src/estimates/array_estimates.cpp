#include "estimates/array_estimates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

namespace cfduplex {
namespace {

/// Entry `column` of a row x with x Lᴴ = b, from b's entry and x's earlier ones.
[[gnu::always_inline]] inline ComplexPack substitute(const ComplexPack& entry, const ComplexPack* x,
                                                     const ComplexPack* lower_row, int column) {
  const ComplexPack known = dot_with_conjugate(x, lower_row, column);
  const simd::Pack inverse_pivot = lower_row[column].re;
  return {(entry.re - known.re) * inverse_pivot, (entry.im - known.im) * inverse_pivot};
}

/// Reads one link of each lane's AP. Lanes past the last AP repeat it.
class LaneReader {
 public:
  LaneReader(const Network& network, const LinkRows& rows, int per_link, int first, int ue) {
    for (int lane = 0; lane < simd::kLanes; ++lane) {
      const int ap = std::min(first + lane, network.num_aps() - 1);
      links_[lane] = rows.data() + network.link(ap, ue) * per_link;
    }
  }
  ComplexPack operator()(int entry, simd::Pack scale) const {
    return {scale * simd::generate([&](int lane) { return links_[lane][entry].real(); }),
            scale * simd::generate([&](int lane) { return links_[lane][entry].imag(); })};
  }

 private:
  std::array<const std::complex<double>*, simd::kLanes> links_{};
};

}  // namespace

void ArrayEstimates::update(const Network& network, const Eigen::MatrixXd& gain,
                            const std::vector<int>& by_pilot, const Poll& poll,
                            Eigen::MatrixXd& deviation) {
  constexpr int kPolledAntennas = 16;
  size_ = network.antennas;
  num_ues_ = network.num_ues();
  has_line_of_sight_ = network.rician_factor.size() != 0;
  // The padding of the rows has blocks too, whose statistics are all 0.
  const std::size_t links = at(static_cast<int>(gain.rows()), 0);
  factor_.resize(links * entries());
  channel_.resize(links * entries());
  beam_.resize(links * entries());
  mean_.resize(links * size_);
  scalars_.resize(links);
  lower_.resize(entries());
  const auto energy = [&](int ue) { return network.pilot_length * network.pilot_power[ue]; };

  for (int first = 0; first < gain.rows(); first += simd::kLanes) {
    poll();
    for (int begin = 0, end = 0; begin < num_ues_; begin = end) {
      received_.assign(entries(), ComplexPack{});
      const int pilot = network.pilots[by_pilot[begin]];
      for (; end < num_ues_ && network.pilots[by_pilot[end]] == pilot; ++end) {
        const int ue = by_pilot[end];
        load_link(network, first, ue, simd::load(&gain(first, ue)));
        const ComplexPack* scattered = &factor_[at(first, ue) * entries()];
        const double weight = energy(ue);
        for (int entry = 0; entry < entries(); ++entry) {
          received_[entry].re += weight * scattered[entry].re;
          received_[entry].im += weight * scattered[entry].im;
        }
      }
      factorize_received();
      for (int index = begin; index < end; ++index) {
        if (size_ > kPolledAntennas) poll();
        const int ue = by_pilot[index];
        estimate_link(at(first, ue), std::sqrt(energy(ue)));
        simd::store(&deviation(first, ue),
                    simd::sqrt(scalars_[at(first, ue)].power * (1.0 / size_)));
      }
    }
  }
}

/// Sets R and h.
void ArrayEstimates::load_link(const Network& network, int first, int ue, simd::Pack gain) {
  const int size = size_;
  const int num_aps = network.num_aps();
  ComplexPack* mean = &mean_[at(first, ue) * size];
  simd::Pack scattered_gain = gain;
  std::fill_n(mean, size, ComplexPack{});
  if (has_line_of_sight_ && first < num_aps) {
    const simd::Pack factor = simd::load_first(num_aps - first, &network.rician_factor(first, ue));
    scattered_gain = gain / (1.0 + factor);
    const simd::Pack amplitude = simd::sqrt(scattered_gain * factor);
    if (network.line_of_sight.size() == 0) {
      mean[0].re = amplitude;
    } else {
      const LaneReader response(network, network.line_of_sight, size, first, ue);
      for (int row = 0; row < size; ++row) mean[row] = response(row, amplitude);
    }
  }
  ComplexPack* scattered = &factor_[at(first, ue) * entries()];
  if (network.correlation.size() == 0) {
    std::fill_n(scattered, entries(), ComplexPack{});
    for (int row = 0; row < size; ++row) scattered[row * size + row].re = scattered_gain;
    return;
  }
  // The lower triangle alone, so that R is Hermitian exactly.
  const LaneReader correlation(network, network.correlation, entries(), first, ue);
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column <= row; ++column) {
      const ComplexPack entry = correlation(row * size + column, scattered_gain);
      scattered[row * size + column] = entry;
      scattered[column * size + row] = {entry.re, row == column ? simd::Pack{} : -entry.im};
    }
  }
}

// Where R is singular and the pilot is so strong that R's rounding errors outweigh the noise, Ψ is
// not definite. The noise of that pilot is then raised above those errors.
void ArrayEstimates::factorize_received() {
  simd::Pack noise = simd::broadcast(1);
  for (;;) {
    const simd::Pack failed = factorize_with(noise);
    if (!simd::any_at_least(failed, 1)) return;
    noise = failed > 0.0 ? 16.0 * noise : noise;
  }
}

/// Returns 1 in the lanes that had a pivot well below the noise, which no true pivot is.
simd::Pack ArrayEstimates::factorize_with(simd::Pack noise) {
  simd::Pack failed{};
  for (int row = 0; row < size_; ++row) {
    ComplexPack* lower = &lower_[row * size_];
    const ComplexPack* received = &received_[row * size_];
    for (int column = 0; column < row; ++column) {
      lower[column] = substitute(received[column], lower, &lower_[column * size_], column);
    }
    const simd::Pack pivot = noise + (received[row].re - dot_with_conjugate(lower, lower, row).re);
    failed = pivot >= 0.5 * noise ? failed : simd::broadcast(1);
    lower[row] = {simd::inverse_sqrt(simd::max(pivot, 0.5 * noise)), simd::Pack{}};
  }
  return failed;
}

/// From R, h and L to everything else.
void ArrayEstimates::estimate_link(std::size_t link, double amplitude) {
  const int size = size_;
  ComplexPack* factor = &factor_[link * entries()];
  const ComplexPack* mean = &mean_[link * size];
  simd::Pack* channel = &channel_[link * entries()];
  simd::Pack* beam = &beam_[link * entries()];
  for (int row = 0; row < size; ++row) {
    ComplexPack* entries = factor + row * size;
    for (int column = 0; column < size; ++column) {
      const ComplexPack entry = entries[column];
      channel[row * size + column] = entry.re + entry.im;
      entries[column] = substitute({amplitude * entry.re, amplitude * entry.im}, entries,
                                   &lower_[column * size], column);
    }
    for (int column = 0; column <= row; ++column) {
      const ComplexPack entry = dot_with_conjugate(entries, factor + column * size, size);
      beam[row * size + column] = entry.re + entry.im;
      beam[column * size + row] = row == column ? entry.re : entry.re - entry.im;
    }
  }
  for (int row = 0; has_line_of_sight_ && row < size; ++row) {
    for (int column = 0; column < size; ++column) {
      const ComplexPack entry = dot_with_conjugate(mean + row, mean + column, 1);
      channel[row * size + column] += entry.re + entry.im;
      beam[row * size + column] += entry.re + entry.im;
    }
  }
  simd::Pack power{};
  for (int row = 0; row < size; ++row) power += beam[row * size + row];
  power = power > kSmallestVariance ? power : simd::Pack{};
  const simd::Pack inverse = simd::ratio_or_zero(simd::broadcast(1), power);
  for (int entry = 0; entry < size * size; ++entry) beam[entry] *= inverse;
  const simd::Pack direct = dot_with_conjugate(mean, mean, size).re;
  scalars_[link] = {power, simd::sqrt(inverse), direct * (direct * inverse)};
}

simd::Pack ArrayEstimates::spread(int first, int k, int n) const {
  const simd::Pack total = trace(beam(first, k), channel(first, n));
  return simd::max(k == n ? total - steady(first, k) : total, simd::Pack{});
}

ComplexPack ArrayEstimates::coherence(int first, int k, int n) const {
  const ComplexPack overlap = dot_with_conjugate(&factor_[at(first, n) * entries()],
                                                 &factor_[at(first, k) * entries()], entries());
  const simd::Pack scale =
      scalars_[at(first, k)].inverse_root * scalars_[at(first, n)].inverse_root;
  return {overlap.re * scale, overlap.im * scale};
}

void ArrayEstimates::link(int ap, int ue, LinkStatistics& statistics) const {
  const int lane = ap % simd::kLanes;
  const std::size_t link = at(ap, ue);
  const auto value = [&](const ComplexPack& pack) {
    return std::complex<double>(pack.re[lane], pack.im[lane]);
  };
  const auto folded_error = [&](int row, int column) {
    const std::size_t entry = (link * size_ + row) * size_ + column;
    return channel_[entry][lane] - scalars_[link].power[lane] * beam_[entry][lane];
  };
  statistics.factor.resize(size_, size_);
  statistics.error.resize(size_, size_);
  statistics.mean.resize(size_);
  for (int row = 0; row < size_; ++row) {
    statistics.mean[row] = value(mean_[link * size_ + row]);
    for (int column = 0; column < size_; ++column) {
      statistics.factor(row, column) = value(factor_[(link * size_ + row) * size_ + column]);
    }
    for (int other = 0; other <= row; ++other) {
      const double lower = folded_error(row, other);
      const double upper = folded_error(other, row);
      statistics.error(row, other) = {(lower + upper) / 2, (lower - upper) / 2};
      statistics.error(other, row) = std::conj(statistics.error(row, other));
    }
  }
}

}  // namespace cfduplex
