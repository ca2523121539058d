#include "drop/propagation/normal_field.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/gaussian.hpp"

namespace cfduplex {

void draw_normals(const StreamKey& key, double* values, Eigen::Index count) {
  constexpr int kPerBlock = 2 * kBlockWords;
  std::array<double, kPerBlock> parts{};
  for (Eigen::Index first = 0; first < count; first += kPerBlock) {
    complex_gaussians(key, first / kPerBlock, 1, parts.data(), parts.data() + kBlockWords);
    for (int index = 0; index < std::min<Eigen::Index>(kPerBlock, count - first); ++index) {
      values[first + index] = std::sqrt(2.0) * parts[index];
    }
  }
}

// Cholesky by hand, because the matrix need not be definite: nodes may coincide, and on a small
// torus this correlation is slightly indefinite. Each node keeps unit variance all the same.
void NormalField::place(const Positions& nodes, const Metric& metric, double half_distance_m,
                        const Poll& poll) {
  constexpr double kSmallestPivot = 1e-6;
  const auto count = static_cast<int>(nodes.rows());
  factor_.resize(simd::padded(count), count);
  for (int node = 0; node < count; ++node) {
    if (node % 32 == 31) poll();
    auto column = factor_.col(node);
    for (int first = 0; first < node; first += simd::kLanes) {
      const simd::Pack distance = simd::sqrt(metric.squared_distances(nodes, first, nodes, node));
      simd::store(&column[first], simd::exp(-std::log(2.0) / half_distance_m * distance));
    }
    for (int other = 0; other < node; ++other) {
      const double pivot = factor_(other, other);
      const double rest = column[other] - column.head(other).dot(factor_.col(other).head(other));
      column[other] = pivot > kSmallestPivot ? std::clamp(rest / pivot, -1.0, 1.0) : 0;
    }
    const double explained = column.head(node).squaredNorm();
    column[node] = std::sqrt(std::max(1 - explained, 0.0));
    if (explained > 1) column.head(node) /= std::sqrt(explained);
  }
}

void NormalField::draw(const StreamKey& key, const Poll& poll, Eigen::MatrixXd& values) const {
  draw_normals(key, values.data(), values.size());
  // From the last column back, so that each still finds the independent values before it.
  for (Eigen::Index node = values.cols() - 1; node >= 0; --node) {
    if (node % 32 == 31) poll();
    values.col(node) *= factor_(node, node);
    for (Eigen::Index other = 0; other < node; ++other) {
      values.col(node) += factor_(other, node) * values.col(other);
    }
  }
}

}  // namespace cfduplex
