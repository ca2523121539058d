// The linear system behind one UE's LSFD weights. A has a row for each AP that decodes UE k, and a
// column for k and for each of its mates: their mean amplitudes over the root of that AP's noise
// and noncoherent interference. The best weights, times that root, are
//
//   (I + A Aᴴ)⁻¹ A e_k = A (I + AᴴA)⁻¹ e_k,
//
// of which the smaller form is solved. With i.i.d. fading no entry of A exceeds √N, so the
// condition number stays bounded at any SNR.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "cfduplex/poll.hpp"

namespace cfduplex {

template <class Scalar>
class LsfdSystem {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  /// Systems below this size take microseconds, so a poll would cost more than it is worth.
  static constexpr int kPolledSize = 16;

  void reserve(int most_aps, int most_ues) {
    const int largest_system = std::min(most_aps, most_ues);
    whitened_.resize(most_aps, most_ues);
    factor_.resize(largest_system, largest_system);
    mixture_.resize(largest_system);
    direction_.resize(most_aps);
  }
  Scalar& entry(int row, int column) { return whitened_(row, column); }

  /// Takes that top left corner of the entries for A. Written out because it must poll: with
  /// thousands of UEs on one pilot it takes seconds.
  void factorize(int num_aps, int num_ues, const Poll& poll) {
    num_aps_ = num_aps;
    num_ues_ = num_ues;
    for (int column = 0; column < size(); ++column) {
      if (column >= kPolledSize) poll();
      auto entries = factor_.col(column).head(column + 1);
      if (solves_over_aps()) {
        entries.setZero();
        for (int ue = 0; ue < num_ues_; ++ue) {
          entries +=
              Eigen::numext::conj(whitened_(column, ue)) * whitened_.col(ue).head(column + 1);
        }
      } else {
        for (int row = 0; row <= column; ++row) {
          entries[row] = dot(&whitened_(0, row), &whitened_(0, column), num_aps_);
        }
      }
      for (int row = 0; row < column; ++row) {
        entries[row] = (entries[row] - dot(&factor_(0, row), entries.data(), row)) / pivot(row);
      }
      // A pivot of I plus a Gram matrix is at least 1.
      const Scalar excess = entries[column] - dot(entries.data(), entries.data(), column);
      entries[column] = std::sqrt(1 + std::max(Eigen::numext::real(excess), 0.0));
    }
  }

  /// The whitened weights for the UE in that column, in the first rows of the result.
  const Vector& find_direction(int column) {
    auto direction = direction_.head(num_aps_);
    if (solves_over_aps()) {
      direction = whitened_.col(column).head(num_aps_);
      solve(direction_);
      return direction_;
    }
    mixture_.head(num_ues_).setZero();
    mixture_[column] = 1;
    solve(mixture_);
    direction.setZero();
    for (int ue = 0; ue < num_ues_; ++ue) {
      direction += mixture_[ue] * whitened_.col(ue).head(num_aps_);
    }
    return direction_;
  }

  /// The power that the last direction picks up from any column, within A or right of it.
  double power(int column) const {
    return Eigen::numext::abs2(dot(direction_.data(), &whitened_(0, column), num_aps_));
  }

 private:
  /// xᴴ y
  static Scalar dot(const Scalar* x, const Scalar* y, int count) {
    return Vector::Map(x, count).dot(Vector::Map(y, count));
  }
  bool solves_over_aps() const { return num_aps_ < num_ues_; }
  int size() const { return std::min(num_aps_, num_ues_); }
  double pivot(int row) const { return Eigen::numext::real(factor_(row, row)); }

  void solve(Vector& vector) const {
    for (int row = 0; row < size(); ++row) {
      vector[row] = (vector[row] - dot(&factor_(0, row), vector.data(), row)) / pivot(row);
    }
    for (int row = size() - 1; row >= 0; --row) {
      vector[row] /= pivot(row);
      vector.head(row) -= vector[row] * factor_.col(row).head(row);
    }
  }

  using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
  int num_aps_ = 0;
  int num_ues_ = 0;
  Matrix whitened_;  // A, in its top left corner
  Matrix factor_;    // Upper Cholesky factor
  Vector mixture_;   // (I + AᴴA)⁻¹ e_k
  Vector direction_;
};

}  // namespace cfduplex
