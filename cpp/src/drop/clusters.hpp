#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "cfduplex/network.hpp"

namespace cfduplex {

/// The lowest index among the APs with the highest gain to `ue`.
inline int strongest_ap(const Eigen::MatrixXd& gain, int ue) {
  const double* column = &gain(0, ue);
  return static_cast<int>(std::find(column, column + gain.rows(), gain.col(ue).maxCoeff()) -
                          column);
}

/// Marks each UE's strongest APs.
class ClusterFinder {
 public:
  void find(const Eigen::MatrixXd& gain, int cluster_size, FlagMatrix& serves) {
    serves.setConstant(gain.rows(), gain.cols(), false);
    order_.resize(gain.rows());
    for (int ue = 0; ue < gain.cols(); ++ue) {
      if (cluster_size == 1) {
        serves(strongest_ap(gain, ue), ue) = true;
        continue;
      }
      std::iota(order_.begin(), order_.end(), 0);
      std::nth_element(order_.begin(), order_.begin() + cluster_size - 1, order_.end(),
                       [&](int a, int b) {
                         return gain(a, ue) != gain(b, ue) ? gain(a, ue) > gain(b, ue) : a < b;
                       });
      for (int rank = 0; rank < cluster_size; ++rank) serves(order_[rank], ue) = true;
    }
  }

 private:
  std::vector<int> order_;
};

}  // namespace cfduplex
