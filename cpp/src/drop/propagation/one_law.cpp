#include "drop/propagation/one_law.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {

OneLawGains::OneLawGains(const PathLoss::Law& law, const Shadowing::Rule& shadowing,
                         const Propagation& propagation, const Layout& layout)
    : metric_(layout),
      height_m_(ap_heights_m(propagation)[0] - ue_height_m(propagation)),
      path_loss_(law),
      shadowing_(shadowing, propagation, layout) {}

void OneLawGains::draw_gains(const PlacedDrop& placed, Eigen::MatrixXd& gain) {
  for (int ue = 0; ue < gain.cols(); ++ue) {
    metric_.fill_squared_distances(placed.aps, placed.ues, ue, &gain(0, ue));
  }
  path_loss_.to_gains(1, gain.size(), gain.data());
  shadowing_.apply(placed, gain);
}

void OneLawGains::draw_rician_factors(const PlacedDrop& placed, Eigen::MatrixXd& factor) {
  rician_factors_by_distance(placed.aps, placed.ues, height_m_, metric_, factor);
}

void OneLawGains::draw_ap_ap(const PlacedDrop& placed, double residual, Eigen::MatrixXd& gain) {
  fill_cross_link(placed.aps, residual, {}, gain);
}

void OneLawGains::draw_ue_ue(const PlacedDrop& placed, double residual, const Flags& senders,
                             Eigen::MatrixXd& gain) {
  fill_cross_link(placed.ues, residual, senders, gain);
}

double OneLawGains::typical_gain(double distance_m) const {
  double value = distance_m * distance_m;
  path_loss_.to_gains(1, 1, &value);
  return value;
}

// The needed columns side by side, for one long pass of the path loss, and then in place.
void OneLawGains::fill_cross_link(const Positions& nodes, double residual, const Flags& senders,
                                  Eigen::MatrixXd& gain) {
  const auto count = static_cast<int>(nodes.rows());
  senders_.resize(std::max<std::size_t>(senders_.size(), count));
  int num_senders = 0;
  for (int node = 0; node < count; ++node) {
    senders_[num_senders] = node;
    num_senders += static_cast<int>(senders.size() == 0 || senders[node]);
  }
  for (int index = 0; index < num_senders; ++index) {
    metric_.fill_squared_distances(nodes, nodes, senders_[index], &gain(0, index));
  }
  path_loss_.to_gains(residual, num_senders * count, gain.data());
  for (int index = num_senders - 1; index >= 0; --index) {
    gain.col(senders_[index]) = gain.col(index);
  }
}

void rician_factors_by_distance(const Positions& aps, const Positions& ues, double height_m,
                                const Metric& metric, Eigen::MatrixXd& factor) {
  const auto num_aps = static_cast<int>(aps.rows());
  for (int ue = 0; ue < ues.rows(); ++ue) {
    for (int ap = 0; ap < num_aps; ap += simd::kLanes) {
      const auto [x, y] = metric.offsets(aps, ap, ues, ue);
      const simd::Pack distance = simd::sqrt(x * x + y * y + height_m * height_m);
      simd::store_first(num_aps - ap, &factor(ap, ue),
                        simd::exp(std::log(10.0) * (1.3 - 0.003 * distance)));
    }
  }
}

}  // namespace cfduplex
