#include "se/filters/direction.hpp"

#include <cmath>
#include <limits>
#include <numeric>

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
                       const Draws& draws) {
  prepared_ = &prepared;
  places_ = is_uplink ? prepared.order.uplink() : prepared.order.downlink();
  has_line_of_sight_ = prepared.estimates->has_line_of_sight();
  fading_ = {draws, is_uplink ? network().antennas : network().transmit_antennas(), 0,
             prepared.estimates->is_iid()};
  fading_.draws.key.substream = is_uplink ? 0 : 1;
  everyone_.resize(num_ues());
  std::iota(everyone_.begin(), everyone_.end(), 0);
  columns_.resize(num_ues());
  weights_.resize(num_ues());
  max_pilot_group_ = 0;
  pilot_starts_.clear();
  least_weight_ = std::numeric_limits<double>::infinity();
  for (int index = 0; index < num_ues(); ++index) {
    if (pilot_group(index).begin == index) pilot_starts_.push_back(index);
    columns_[index] = static_cast<int>(pilot_starts_.size()) - 1;
    max_pilot_group_ = std::max(max_pilot_group_, pilot_group(index).size());
    weights_[index] = network().ul_power[ue(index)];
    if (is_uplink) continue;
    const double strongest = prepared.estimates->gain.col(ue(index)).maxCoeff();
    weights_[index] = std::max(weights_[index], 1e-40 / std::clamp(strongest, 1e-260, 1e260));
    least_weight_ = std::min(least_weight_, weights_[index]);
  }
  fading_.num_pilots = static_cast<int>(pilot_starts_.size());
  pilot_starts_.push_back(num_ues());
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

void Direction::load(int ap, ApChannels& channels, const Poll& poll) {
  const std::ptrdiff_t n = num_rows();
  channels.ap = ap;
  channels.errors[double()].resize(num_ues() * form_size());
  channels.factors[double()].resize(num_ues() * (fading_.is_iid ? 1 : 2 * n * (n + 1)));
  fading_.is_iid ? load_iid(channels) : load_correlated(channels);
  if (!fading_.is_iid && PrincipalAxes::pay(fading_)) {
    axes_.turn(num_rows(), pilot_starts_,
               {channels.factors[double()].data(), 2 * n * (n + 1), 2 * n, 2}, poll);
  }
  if (!allows_single()) return;
  measure(channels);
  round_to_single(channels.factors);
  round_to_single(channels.errors);
}

void Direction::measure(ApChannels& channels) const {
  channels.strengths.resize(num_ues());
  double strength = 0;
  double error = 0;
  for (int index = 0; index < num_ues(); ++index) {
    const double deviation = prepared_->estimates->deviation(channels.ap, ue(index));
    strength += channels.strengths[index] =
        weights_[index] * deviation * deviation * fading_.antennas;
    error += trace(form_order(), &channels.errors[double()][index * form_size()]);
  }
  channels.levels = {};
  channels.levels.total = strength + error;
  channels.levels.directed_error = fading_.is_iid ? 0 : error;
  channels.levels.boost = std::max(1.0, network().dl_power[channels.ap] / least_weight_);
}

void Direction::load_correlated(ApChannels& channels) {
  const int n = num_rows();
  const int ap = channels.ap;
  double* factor = channels.factors[double()].data();
  double* error = channels.errors[double()].data();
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
  for (int index = 0; index < num_ues(); ++index) {
    const int of = ue(index);
    channels.factors[double()][index] =
        std::sqrt(weights_[index]) * estimates.deviation(channels.ap, of);
    channels.errors[double()][index] = weights_[index] * error_variances_(channels.ap, of);
  }
}

template <class Real, class Order>
void Direction::correlate(Order rows, const Real* __restrict factors,
                          ComplexOf<Real>* __restrict out) const {
  const int step = fading_.num_pilots;
  const int size = rows;
  for (int index = 0; index < num_ues(); ++index, out += rows) {
    const ComplexOf<Real>* z = &gaussians_[Real()][columns_[index]];
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) {
      ComplexOf<Real> sum{};
      for (int j = 0; j < rows; ++j, factors += 2) {
        sum.real = sum.real + factors[0] * z[j * step].real - factors[1] * z[j * step].imag;
        sum.imag = sum.imag + factors[0] * z[j * step].imag + factors[1] * z[j * step].real;
      }
      out[i].real = sum.real;
      out[i].imag = sum.imag;
    }
    for (int i = 0; has_line_of_sight_ && i < rows; ++i) {
      const ComplexOf<Real>& phase = phases_[Real()][index];
      out[i].real += factors[2 * i] * phase.real - factors[2 * i + 1] * phase.imag;
      out[i].imag += factors[2 * i] * phase.imag + factors[2 * i + 1] * phase.real;
    }
    factors += 2 * rows;
  }
}

template <class Real>
void Direction::draw(const ApChannels& channels, int first, PackOf<Real> weight,
                     ComplexOf<Real>* out) {
  const int rows = num_rows();
  const int num_pilots = fading_.num_pilots;
  gaussians_[Real()].resize(rows * num_pilots);
  fading_.draw(channels.ap, first, gaussians_[Real()].data());
  if (fading_.is_iid) {
    for (int index = 0; index < num_ues(); ++index) {
      const PackOf<Real> factor = channels.factors[Real()][index] * weight;
      const ComplexOf<Real>* z = &gaussians_[Real()][columns_[index]];
      for (int row = 0; row < rows; ++row) copy_entry(factor * z[row * num_pilots], *out++);
    }
    return;
  }
  if (has_line_of_sight_) {
    phases_[Real()].resize(num_ues());
    fading_.draw_phases(channels.ap, first, num_ues(), phases_[Real()].data());
  }
  with_order(rows, [&](auto order) { correlate(order, channels.factors[Real()].data(), out); });
  if (weight[kLanesOf<Real> - 1] == 1) return;
  for (int entry = 0; entry < num_ues() * rows; ++entry) out[entry] = weight * out[entry];
}

template void Direction::draw(const ApChannels&, int, simd::Floats, ComplexOf<float>*);
template void Direction::draw(const ApChannels&, int, Pack, Complex*);

}  // namespace cfduplex::filters
