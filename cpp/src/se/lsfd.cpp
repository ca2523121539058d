#include "se/lsfd.hpp"

#include <algorithm>
#include <cmath>

#include "se/mr.hpp"

namespace cfduplex {
namespace {

/// Systems below this size take microseconds, so a poll would cost more than it is worth.
constexpr int kPolledSize = 16;

}  // namespace

void Lsfd::improve(const MrTerms& terms, const Modes& modes, const Eigen::VectorXd& cross_level,
                   const Poll& poll, Evaluation& result) {
  const int largest_system = std::min(terms.num_aps, terms.num_slots());
  aps_.reserve(terms.num_aps);
  factorized_aps_.reserve(terms.num_aps);
  whitened_.resizeLike(terms.own);
  factor_.resize(largest_system, largest_system);
  mixture_.resize(largest_system);
  direction_.resize(terms.num_aps);
  weights_.setZero(terms.num_rows(), terms.num_slots());
  whitening_ = (terms.uplink_level + cross_level).cwiseSqrt().cwiseInverse();

  for (int slot = 0; slot < terms.num_uplink; ++slot) {
    const Slots group = terms.group[slot];
    if (group.size() >= kPolledSize) poll();
    select_aps(terms, modes, slot);
    // Mates with the same APs share one factorization.
    if (slot == group.begin || aps_ != factorized_aps_) {
      whiten(terms, group);
      factorize(poll);
      factorized_aps_ = aps_;
    }
    find_direction(slot - group.begin);
    for (int row = 0; row < num_aps(); ++row) {
      weights_(aps_[row], slot) = direction_[row] * whitening_[aps_[row]];
    }
    // Where the plain weights are already the best, rounding must not make the result worse.
    double& ue_sinr = result.sinr[terms.ue[slot]];
    ue_sinr = std::max(ue_sinr, sinr(slot - group.begin));
  }
  fill_se_from_sinr(terms.prelog, result);
}

void Lsfd::select_aps(const MrTerms& terms, const Modes& modes, int slot) {
  aps_.clear();
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    if (receives(modes[ap]) && terms.own(ap, slot) > 0) aps_.push_back(ap);
  }
}

void Lsfd::whiten(const MrTerms& terms, Slots group) {
  group_size_ = group.size();
  for (int column = 0; column < group_size_; ++column) {
    for (int row = 0; row < num_aps(); ++row) {
      whitened_(row, column) = terms.sent(aps_[row], group.begin + column) * whitening_[aps_[row]];
    }
  }
}

// Written out because it must poll: with thousands of UEs on one pilot it takes seconds.
void Lsfd::factorize(const Poll& poll) {
  for (int column = 0; column < system_size(); ++column) {
    if (column >= kPolledSize) poll();
    auto entries = factor_.col(column).head(column + 1);
    if (solves_over_aps()) {
      entries.setZero();
      for (int ue = 0; ue < group_size_; ++ue) {
        entries += whitened_(column, ue) * whitened_.col(ue).head(column + 1);
      }
    } else {
      for (int row = 0; row <= column; ++row) {
        entries[row] = column_of_a(row).dot(column_of_a(column));
      }
    }
    for (int row = 0; row < column; ++row) {
      entries[row] -= factor_.col(row).head(row).dot(entries.head(row));
      entries[row] /= factor_(row, row);
    }
    // A pivot of I plus a Gram matrix is at least 1.
    const double excess = entries[column] - entries.head(column).squaredNorm();
    entries[column] = std::sqrt(1 + std::max(excess, 0.0));
  }
}

void Lsfd::solve(Eigen::VectorXd& vector) const {
  for (int row = 0; row < system_size(); ++row) {
    vector[row] -= factor_.col(row).head(row).dot(vector.head(row));
    vector[row] /= factor_(row, row);
  }
  for (int row = system_size() - 1; row >= 0; --row) {
    vector[row] /= factor_(row, row);
    vector.head(row) -= vector[row] * factor_.col(row).head(row);
  }
}

void Lsfd::find_direction(int column) {
  auto direction = direction_.head(num_aps());
  if (solves_over_aps()) {
    direction = column_of_a(column);
    solve(direction_);
    return;
  }
  mixture_.head(group_size_).setZero();
  mixture_[column] = 1;
  solve(mixture_);
  direction.setZero();
  for (int ue = 0; ue < group_size_; ++ue) direction += mixture_[ue] * column_of_a(ue);
}

// The SINR of the weights as computed: an error in them enters only squared.
double Lsfd::sinr(int column) const {
  const auto direction = direction_.head(num_aps());
  double signal = 0;
  double interference = direction.squaredNorm();
  for (int ue = 0; ue < group_size_; ++ue) {
    const double amplitude = direction.dot(column_of_a(ue));
    if (ue == column) {
      signal = amplitude;
    } else {
      interference += amplitude * amplitude;
    }
  }
  return interference > 0 ? signal * (signal / interference) : 0;
}

}  // namespace cfduplex
