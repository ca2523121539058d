#include "se/mmse_rzf/correlated.hpp"

#include <Eigen/Jacobi>
#include <algorithm>
#include <array>

#include "sampling/lane_gaussians.hpp"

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
template <int Rows>
void estimate_rows(const std::complex<double>* factor, int antennas, const View& drawn,
                   const Complex* phase, const double* row_scales, const View& out) {
  std::array<Complex, Rows> sums{};
  const auto add_column = [&](const Complex& sample) {
    for (int row = 0; row < Rows; ++row) {
      sums[row].real += factor[row].real() * sample.real;
      sums[row].imag += factor[row].real() * sample.imag;
      sums[row].real -= factor[row].imag() * sample.imag;
      sums[row].imag += factor[row].imag() * sample.real;
    }
    factor += antennas;
  };
  for (int column = 0; column < antennas; ++column) add_column(drawn(column, 0));
  if (phase != nullptr) add_column(*phase);
  for (int row = 0; row < Rows; ++row) out(row, 0) = simd::broadcast(row_scales[row]) * sums[row];
}

}  // namespace

void CorrelatedChannels::update(const Estimates& estimates, int num_aps, const LaneFading& fading,
                                const std::vector<SideUe>& ues, Needs needs, const Poll& poll) {
  const int antennas = fading.antennas;
  fading_ = fading;
  ues_ = ues;
  has_line_of_sight_ = estimates.has_line_of_sight();
  error_levels_.setZero(antennas, num_aps);
  factors_.resize(link(num_aps, 0) * antennas * (antennas + 1));
  errors_.resize(needs.spills ? link(num_aps, 0) * antennas * antennas : 0);
  for (int ap = 0; ap < num_aps; ++ap) {
    poll();
    basis_.setIdentity(antennas, antennas);
    if (needs.loading) find_basis(estimates, ap, poll);
    for (int index = 0; index < static_cast<int>(ues.size()); ++index) {
      if (antennas > kShortOrder) poll();
      store_link(estimates, ap, index, needs);
    }
  }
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
  std::complex<double>* factor = &factors_[link(ap, index) * antennas * (antennas + 1)];
  for (int column = 0; column <= antennas; ++column) {
    const auto* given = column < antennas ? &statistics_.factor(0, column) : &statistics_.mean[0];
    for (int row = 0; row < antennas; ++row) *factor++ = ues_[index].root * turned(row, given);
  }
  if (!needs.spills) return;
  half_turned_.resize(antennas, antennas);  // C × basis
  for (int row = 0; row < antennas; ++row) {
    for (int column = 0; column < antennas; ++column) {
      half_turned_(row, column) = std::conj(turned(column, &statistics_.error(0, row)));
    }
  }
  double* error = &errors_[link(ap, index) * antennas * antennas];
  for (int row = 0; row < antennas; ++row) {
    *error++ = turned(row, &half_turned_(0, row)).real();
    for (int column = row + 1; column < antennas; ++column) {
      const std::complex<double> entry = turned(row, &half_turned_(0, column));
      *error++ = 2 * entry.real();
      *error++ = 2 * entry.imag();
    }
  }
}

void CorrelatedChannels::draw(int ap, int first, const std::vector<int>& wanted,
                              const double* row_scales, Complex* scratch, const View& out) const {
  const int antennas = fading_.antennas;
  fading_.draw(ap, first, scratch);
  Complex* phases = scratch + fading_.size();
  if (has_line_of_sight_) {
    LaneGaussians{fading_.key, first, ap}.draw_phases(kPhaseSequence, static_cast<int>(ues_.size()),
                                                      phases);
  }
  for (int column = 0; column < static_cast<int>(wanted.size()); ++column) {
    const int index = wanted[column];
    const std::complex<double>* factor = &factors_[link(ap, index) * antennas * (antennas + 1)];
    const View drawn{scratch + ues_[index].pilot, fading_.num_pilots};
    const Complex* phase = has_line_of_sight_ ? phases + index : nullptr;
    int row = 0;
    for (; row + 4 <= antennas; row += 4) {
      estimate_rows<4>(factor + row, antennas, drawn, phase, row_scales + row,
                       out.from(row, column));
    }
    for (; row < antennas; ++row) {
      estimate_rows<1>(factor + row, antennas, drawn, phase, row_scales + row,
                       out.from(row, column));
    }
  }
}

// Σ vᴴ C v = tr(C S) with S = Σ v vᴴ, which is a real dot product in the order of errors_.
void CorrelatedChannels::add_spills(int ap, const View& precoders, int num_precoders, Pack weight,
                                    std::vector<Pack>& scratch, Pack* sums) const {
  const int antennas = fading_.antennas;
  const int size = antennas * antennas;
  scratch.resize(size);
  Pack* next = scratch.data();
  for (int row = 0; row < antennas; ++row) {
    *next++ = weight * row_power(precoders, row, num_precoders);
    for (int other = row + 1; other < antennas; ++other) {
      std::array<Pack, 4> parts{};
      for (int column = 0; column < num_precoders; ++column) {
        const Complex& upper = precoders(row, column);
        const Complex& lower = precoders(other, column);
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
    std::array<const double*, 4> errors;
    for (int ue = 0; ue < 4; ++ue) {
      errors[ue] = &errors_[link(ap, std::min(first + ue, num_ues - 1)) * size];
    }
    std::array<Pack, 4> spills{};
    for (int entry = 0; entry < size; ++entry) {
      for (int ue = 0; ue < 4; ++ue) spills[ue] += errors[ue][entry] * scratch[entry];
    }
    // C is semidefinite only to rounding.
    for (int ue = 0; ue < std::min(4, num_ues - first); ++ue) {
      sums[first + ue] += simd::max(spills[ue], Pack{});
    }
  }
}

}  // namespace cfduplex::mmse
