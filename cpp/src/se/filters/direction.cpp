#include "se/filters/direction.hpp"

#include <cmath>
#include <numeric>

#include "sampling/lane_gaussians.hpp"

namespace cfduplex::filters {
namespace {

/// Overwrites the lower triangle of the Hermitian matrix.
bool is_positive_definite(Eigen::MatrixXcd& matrix) {
  for (int j = 0; j < matrix.rows(); ++j) {
    const double pivot = matrix(j, j).real();
    if (!(pivot > 0)) return false;
    for (int k = j + 1; k < matrix.rows(); ++k) {
      const std::complex<double> ratio = std::conj(matrix(k, j)) / pivot;
      for (int i = k; i < matrix.rows(); ++i) matrix(i, k) -= matrix(i, j) * ratio;
    }
  }
  return true;
}

}  // namespace

void Direction::update(const Prepared& prepared, const Modes& modes, bool is_uplink,
                       StreamKey key) {
  prepared_ = &prepared;
  places_ = is_uplink ? prepared.order.uplink() : prepared.order.downlink();
  has_line_of_sight_ = prepared.estimates->has_line_of_sight();
  key.substream = is_uplink ? 0 : 1;
  fading_ = {key, is_uplink ? network().antennas : network().transmit_antennas(), 0,
             prepared.estimates->is_iid()};
  everyone_.resize(num_ues());
  std::iota(everyone_.begin(), everyone_.end(), 0);
  columns_.resize(num_ues());
  weights_.resize(num_ues());
  max_pilot_group_ = 0;
  for (int index = 0; index < num_ues(); ++index) {
    if (pilot_group(index).begin == index) ++fading_.num_pilots;
    columns_[index] = fading_.num_pilots - 1;
    max_pilot_group_ = std::max(max_pilot_group_, pilot_group(index).size());
    weights_[index] = network().ul_power[ue(index)];
    if (is_uplink) continue;
    const double strongest = prepared.estimates->gain.col(ue(index)).maxCoeff();
    weights_[index] = std::max(weights_[index], 1e-40 / std::clamp(strongest, 1e-260, 1e260));
  }
  if (fading_.is_iid) prepared.estimates->fill_error_variances(network(), error_variances_);
  list_links(modes, is_uplink);
}

void Direction::list_links(const Modes& modes, bool is_uplink) {
  const Network& net = network();
  aps_.clear();
  served_.clear();
  served_start_.assign(1, 0);
  serves_.assign(net.serves.size() != 0 ? net.num_aps() * num_ues() : 0, 0);
  for (int ap = 0; ap < net.num_aps(); ++ap) {
    const bool is_active =
        is_uplink ? receives(modes[ap]) : transmits(modes[ap]) && net.dl_power[ap] > 0;
    for (int index = 0; is_active && index < num_ues(); ++index) {
      if (!net.may_serve(ap, ue(index))) continue;
      served_.push_back(index);
      if (!serves_.empty()) serves_[ap * num_ues() + index] = 1;
    }
    served_start_.push_back(static_cast<int>(served_.size()));
    if (served_by(ap).size() > 0) aps_.push_back(ap);
  }
}

void Direction::find_partners(int index, std::uint8_t* __restrict flags) const {
  const int count = num_ues();
  std::fill_n(flags, count, serves_.empty() ? 1 : 0);
  if (serves_.empty()) return;
  for (const int ap : aps_) {
    const std::uint8_t* row = &serves_[ap * count];
    if (row[index] == 0) continue;
    for (int other = 0; other < count; ++other) flags[other] |= row[other];
  }
}

/// What the diagonal of link_.error needs to make it definite. C is a difference, and R is
/// semidefinite only to rounding, so on a strong link a negative part could outweigh the noise.
double Direction::error_margin(double gain, double weight) {
  constexpr double kStrongLevel = 100;
  if (gain * weight < kStrongLevel) return 0;
  double margin = 1e-15;
  while (margin < 1) {
    trial_ = link_.error * (1 / gain);
    trial_.diagonal().array() += margin;
    if (is_positive_definite(trial_)) break;
    margin *= 8;
  }
  return 2 * margin * gain;
}

void Direction::load(int ap, ApChannels& channels) {
  channels.ap = ap;
  channels.errors.resize(num_ues() * form_size());
  if (fading_.is_iid) return load_iid(channels);
  const int n = num_rows();
  channels.factors.resize(num_ues() * 2 * n * (n + 1));
  double* factor = channels.factors.data();
  double* error = channels.errors.data();
  for (int index = 0; index < num_ues(); ++index, error += n * n) {
    prepared_->estimates->arrays.link(ap, ue(index), link_);
    const double root = std::sqrt(weights_[index]);
    const double margin = error_margin(prepared_->estimates->gain(ap, ue(index)), weights_[index]);
    const auto append = [&](std::complex<double> value) {
      *factor++ = root * value.real();
      *factor++ = root * value.imag();
    };
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) append(link_.factor(i, j));
      for (int j = 0; j < i; ++j) {
        error[i * n + j] = 2 * weights_[index] * link_.error(i, j).real();
        error[j * n + i] = 2 * weights_[index] * link_.error(i, j).imag();
      }
      error[i * n + i] = weights_[index] * (std::max(link_.error(i, i).real(), 0.0) + margin);
    }
    for (int i = 0; i < n; ++i) append(link_.mean[i]);
  }
}

void Direction::load_iid(ApChannels& channels) {
  const Estimates& estimates = *prepared_->estimates;
  channels.factors.resize(num_ues());
  for (int index = 0; index < num_ues(); ++index) {
    const int of = ue(index);
    channels.factors[index] = std::sqrt(weights_[index]) * estimates.deviation(channels.ap, of);
    channels.errors[index] = weights_[index] * error_variances_(channels.ap, of);
  }
}

template <class Order>
void Direction::correlate(Order rows, const double* __restrict factors,
                          Complex* __restrict out) const {
  const int step = fading_.num_pilots;
  const int size = rows;
  for (int index = 0; index < num_ues(); ++index, out += rows) {
    const Complex* z = &gaussians_[columns_[index]];
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) {
      Complex sum{};
      for (int j = 0; j < rows; ++j, factors += 2) {
        sum.real = sum.real + factors[0] * z[j * step].real - factors[1] * z[j * step].imag;
        sum.imag = sum.imag + factors[0] * z[j * step].imag + factors[1] * z[j * step].real;
      }
      out[i].real = sum.real;
      out[i].imag = sum.imag;
    }
    for (int i = 0; has_line_of_sight_ && i < rows; ++i) {
      const Complex& phase = phases_[index];
      out[i].real += factors[2 * i] * phase.real - factors[2 * i + 1] * phase.imag;
      out[i].imag += factors[2 * i] * phase.imag + factors[2 * i + 1] * phase.real;
    }
    factors += 2 * rows;
  }
}

void Direction::draw(const ApChannels& channels, int first, Pack weight, Complex* out) {
  const int rows = num_rows();
  const int num_pilots = fading_.num_pilots;
  gaussians_.resize(rows * num_pilots);
  fading_.draw(channels.ap, first, gaussians_.data());
  if (fading_.is_iid) {
    for (int index = 0; index < num_ues(); ++index) {
      const Pack factor = channels.factors[index] * weight;
      const Complex* z = &gaussians_[columns_[index]];
      for (int row = 0; row < rows; ++row) copy_entry(factor * z[row * num_pilots], *out++);
    }
    return;
  }
  if (has_line_of_sight_) {
    phases_.resize(num_ues());
    const LaneGaussians source{fading_.key, first, channels.ap};
    source.draw_phases(kPhaseSequence, num_ues(), phases_.data());
  }
  with_order(rows, [&](auto order) { correlate(order, channels.factors.data(), out); });
  if (simd::smallest(weight) == 1) return;
  for (int entry = 0; entry < num_ues() * rows; ++entry) out[entry] = weight * out[entry];
}

}  // namespace cfduplex::filters
