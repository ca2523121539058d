#include "se/mmse_rzf/correlated.hpp"

#include <Eigen/Jacobi>
#include <algorithm>
#include <array>

namespace cfduplex::mmse {
namespace {

/// Jacobi's method: leaves the eigenvalues on the diagonal and the eigenvectors in `basis`. Eigen's
/// own solver for complex matrices would add more to the build than all of this folder.
void diagonalize(Eigen::MatrixXcd& matrix, Eigen::MatrixXcd& basis, const Poll& poll) {
  constexpr int kMostSweeps = 40;  // It converges quadratically, as a rule within 10.
  const double scale = std::max(matrix.diagonal().real().cwiseAbs().maxCoeff(), 1e-100);
  matrix /= scale;
  bool has_turned = true;
  for (int sweep = 0; has_turned && sweep < kMostSweeps; ++sweep) {
    has_turned = false;
    for (int second = 1; second < matrix.cols(); ++second) {
      if (matrix.cols() > kShortOrder) poll();
      for (int first = 0; first < second; ++first) {
        if (std::norm(matrix(first, second)) < 1e-34) continue;
        Eigen::JacobiRotation<std::complex<double>> rotation;
        rotation.makeJacobi(matrix, first, second);
        matrix.applyOnTheLeft(first, second, rotation.adjoint());
        matrix.applyOnTheRight(first, second, rotation);
        matrix(first, second) = matrix(second, first) = 0;
        basis.applyOnTheRight(first, second, rotation);
        has_turned = true;
      }
    }
  }
  matrix *= scale;
}

/// leftᴴ × right. It is written out because std::complex checks each product for NaN.
std::complex<double> inner(const std::complex<double>* left, const std::complex<double>* right,
                           int size) {
  double real = 0;
  double imag = 0;
  for (int index = 0; index < size; ++index) {
    real += left[index].real() * right[index].real() + left[index].imag() * right[index].imag();
    imag += left[index].real() * right[index].imag() - left[index].imag() * right[index].real();
  }
  return {real, imag};
}

/// Rows of one estimate, from the same rows of [A | h], a column of Z and the phase if there is
/// one.
template <int Rows, class Real>
void estimate_rows(const Real* factor, int antennas, const ViewOf<Real>& drawn,
                   const ComplexOf<Real>* phase, const double* row_scales, double unit,
                   const ViewOf<Real>& out) {
  std::array<ComplexOf<Real>, Rows> sums{};
  const auto add_column = [&](const ComplexOf<Real>& sample) {
    for (int row = 0; row < Rows; ++row) {
      sums[row].real += factor[2 * row] * sample.real;
      sums[row].imag += factor[2 * row] * sample.imag;
      sums[row].real -= factor[2 * row + 1] * sample.imag;
      sums[row].imag += factor[2 * row + 1] * sample.real;
    }
    factor += 2 * antennas;
  };
  for (int column = 0; column < antennas; ++column) add_column(drawn(column, 0));
  if (phase != nullptr) add_column(*phase);
  for (int row = 0; row < Rows; ++row)
    out(row, 0) = splat<Real>(unit * row_scales[row]) * sums[row];
}

/// Sets each AP's floats to its doubles over their largest magnitude, which goes to `units`.
void round_by_ap(BothPrecisions<Reals>& values, int num_aps, std::vector<double>& units) {
  const std::size_t size = values[double()].size() / num_aps;
  values[float()].resize(values[double()].size());
  units.resize(num_aps);
  for (int ap = 0; ap < num_aps; ++ap) {
    const double* given = values[double()].data() + ap * size;
    const Eigen::Map<const Eigen::ArrayXd> all(given, static_cast<Eigen::Index>(size));
    units[ap] = std::max(size > 0 ? all.abs().maxCoeff() : 0, 1e-300);
    const double scale = 1 / units[ap];
    float* rounded = values[float()].data() + ap * size;
    for (std::size_t entry = 0; entry < size; ++entry)
      rounded[entry] = static_cast<float>(scale * given[entry]);
  }
}

}  // namespace

void CorrelatedChannels::update(const Estimates& estimates, int num_aps, const LaneFading& fading,
                                const std::vector<SideUe>& ues, Needs needs, const Poll& poll) {
  const int antennas = fading.antennas;
  fading_ = fading;
  ues_ = ues;
  has_line_of_sight_ = estimates.has_line_of_sight();
  error_levels_.setZero(antennas, num_aps);
  total_errors_.assign(num_aps, 0);
  const std::ptrdiff_t link_size = 2 * antennas * (antennas + 1);
  factors_[double()].resize(link(num_aps, 0) * link_size);
  errors_[double()].resize(needs.spills ? link(num_aps, 0) * antennas * antennas : 0);
  pilot_starts_.assign(fading.num_pilots + 1, 0);
  for (int index = 0; index < static_cast<int>(ues.size()); ++index)
    pilot_starts_[ues[index].pilot + 1] = index + 1;
  for (int ap = 0; ap < num_aps; ++ap) {
    poll();
    basis_.setIdentity(antennas, antennas);
    if (needs.loading) find_basis(estimates, ap, poll);
    for (int index = 0; index < static_cast<int>(ues.size()); ++index) {
      if (antennas > kShortOrder) poll();
      store_link(estimates, ap, index, needs);
    }
    if (!PrincipalAxes::pay(fading)) continue;
    axes_.turn(antennas, pilot_starts_,
               {factors_[double()].data() + link(ap, 0) * link_size, link_size, 2, 2 * antennas},
               poll);
  }
  if (!fading.draws.allows_single) return;
  round_by_ap(factors_, num_aps, factor_units_);
  round_by_ap(errors_, num_aps, error_units_);
}

void CorrelatedChannels::find_basis(const Estimates& estimates, int ap, const Poll& poll) {
  total_error_.setZero(fading_.antennas, fading_.antennas);
  for (const SideUe& member : ues_) {
    estimates.arrays.link(ap, member.ue, statistics_);
    total_error_ += member.root * member.root * statistics_.error;
  }
  diagonalize(total_error_, basis_, poll);
  error_levels_.col(ap) = total_error_.diagonal().real().cwiseMax(0.0);
}

void CorrelatedChannels::store_link(const Estimates& estimates, int ap, int index, Needs needs) {
  const int antennas = fading_.antennas;
  const auto turned = [&](int row, const std::complex<double>* column) {
    return needs.loading ? inner(&basis_(0, row), column, antennas) : column[row];
  };
  estimates.arrays.link(ap, ues_[index].ue, statistics_);
  total_errors_[ap] += ues_[index].root * ues_[index].root * statistics_.error.trace().real();
  double* factor = &factors_[double()][link(ap, index) * 2 * antennas * (antennas + 1)];
  for (int column = 0; column <= antennas; ++column) {
    const auto* given = column < antennas ? &statistics_.factor(0, column) : &statistics_.mean[0];
    for (int row = 0; row < antennas; ++row) {
      const std::complex<double> entry = ues_[index].root * turned(row, given);
      *factor++ = entry.real();
      *factor++ = entry.imag();
    }
  }
  if (!needs.spills) return;
  half_turned_.resize(antennas, antennas);  // C × basis
  for (int row = 0; row < antennas; ++row) {
    for (int column = 0; column < antennas; ++column) {
      half_turned_(row, column) = std::conj(turned(column, &statistics_.error(0, row)));
    }
  }
  double* error = &errors_[double()][link(ap, index) * antennas * antennas];
  for (int row = 0; row < antennas; ++row) {
    *error++ = turned(row, &half_turned_(0, row)).real();
    for (int column = row + 1; column < antennas; ++column) {
      const std::complex<double> entry = turned(row, &half_turned_(0, column));
      *error++ = 2 * entry.real();
      *error++ = 2 * entry.imag();
    }
  }
}

template <class Real>
void CorrelatedChannels::draw(int ap, int first, const std::vector<int>& wanted,
                              const double* row_scales, ComplexOf<Real>* scratch,
                              const ViewOf<Real>& out) const {
  const int antennas = fading_.antennas;
  const double unit = kIsSingle<Real> ? factor_units_[ap] : 1;
  fading_.draw(ap, first, scratch);
  ComplexOf<Real>* phases = scratch + fading_.size();
  if (has_line_of_sight_) {
    fading_.draw_phases(ap, first, static_cast<int>(ues_.size()), phases);
  }
  for (int column = 0; column < static_cast<int>(wanted.size()); ++column) {
    const int index = wanted[column];
    const Real* factor = &factors_[Real()][link(ap, index) * 2 * antennas * (antennas + 1)];
    const ViewOf<Real> drawn{scratch + ues_[index].pilot, fading_.num_pilots};
    const ComplexOf<Real>* phase = has_line_of_sight_ ? phases + index : nullptr;
    int row = 0;
    for (; row + 4 <= antennas; row += 4) {
      estimate_rows<4>(factor + 2 * row, antennas, drawn, phase, row_scales + row, unit,
                       out.from(row, column));
    }
    for (; row < antennas; ++row) {
      estimate_rows<1>(factor + 2 * row, antennas, drawn, phase, row_scales + row, unit,
                       out.from(row, column));
    }
  }
}

// Σ vᴴ C v = tr(C S) with S = Σ v vᴴ, which is a real dot product in the order of errors_.
template <class Real>
void CorrelatedChannels::add_spills(int ap, const ViewOf<Real>& precoders, int num_precoders,
                                    PackOf<Real> weight, double loading, PacksOf<Real>& scratch,
                                    PackOf<Real>* sums) const {
  const int antennas = fading_.antennas;
  const int size = antennas * antennas;
  weight *= static_cast<Real>((kIsSingle<Real> ? error_units_[ap] : 1) / loading);
  scratch.resize(size);
  PackOf<Real>* next = scratch.data();
  for (int row = 0; row < antennas; ++row) {
    *next++ = weight * row_power(precoders, row, num_precoders);
    for (int other = row + 1; other < antennas; ++other) {
      std::array<PackOf<Real>, 4> parts{};
      for (int column = 0; column < num_precoders; ++column) {
        const ComplexOf<Real>& upper = precoders(row, column);
        const ComplexOf<Real>& lower = precoders(other, column);
        parts[0] += upper.real * lower.real;
        parts[1] += upper.imag * lower.imag;
        parts[2] += upper.imag * lower.real;
        parts[3] += upper.real * lower.imag;
      }
      *next++ = weight * (parts[0] + parts[1]);
      *next++ = weight * (parts[2] - parts[3]);
    }
  }
  const int num_ues = static_cast<int>(ues_.size());
  for (int first = 0; first < num_ues; first += 4) {
    std::array<const Real*, 4> errors;
    for (int ue = 0; ue < 4; ++ue) {
      errors[ue] = &errors_[Real()][link(ap, std::min(first + ue, num_ues - 1)) * size];
    }
    std::array<PackOf<Real>, 4> spills{};
    for (int entry = 0; entry < size; ++entry) {
      for (int ue = 0; ue < 4; ++ue) spills[ue] += errors[ue][entry] * scratch[entry];
    }
    // C is semidefinite only to rounding.
    for (int ue = 0; ue < std::min(4, num_ues - first); ++ue) {
      sums[first + ue] += simd::max(spills[ue], PackOf<Real>{});
    }
  }
}

template void CorrelatedChannels::draw(int, int, const std::vector<int>&, const double*,
                                       ComplexOf<float>*, const ViewOf<float>&) const;
template void CorrelatedChannels::draw(int, int, const std::vector<int>&, const double*, Complex*,
                                       const View&) const;
template void CorrelatedChannels::add_spills(int, const ViewOf<float>&, int, simd::Floats, double,
                                             PacksOf<float>&, simd::Floats*) const;
template void CorrelatedChannels::add_spills(int, const View&, int, Pack, double, PacksOf<double>&,
                                             Pack*) const;

}  // namespace cfduplex::mmse
