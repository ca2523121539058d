#include "powers/fractional.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "support/simd.hpp"

namespace cfduplex {
namespace {

/// Scales each row to its AP's budget. A row that has lost its precision to underflow gets nothing,
/// as in Terms.
void share_budgets(const Network& network, Eigen::MatrixXd& allocation, Eigen::VectorXd& total) {
  total.setZero(network.num_aps());
  for (int ue = 0; ue < network.num_ues(); ++ue) total += allocation.col(ue);
  for (double& value : total)
    value = value > 1e-290 ? value : std::numeric_limits<double>::infinity();
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (network.is_uplink[ue]) continue;
    allocation.col(ue) = allocation.col(ue).cwiseQuotient(total).cwiseProduct(network.dl_power);
  }
}

void clear_unserved(const Network& network, Eigen::MatrixXd& allocation) {
  for (Eigen::Index i = 0; i < network.serves.size(); ++i) {
    allocation(i) = network.serves(i) ? allocation(i) : 0;
  }
}

/// Scales each uplink UE's power by (its gain summed over its serving APs)^exponent, relative to
/// the largest such factor. A UE with no such gain is left as it is.
void apply_fractional_uplink(double exponent, Network& network, Eigen::VectorXd& level) {
  level.setZero(network.num_ues());
  double favoured = exponent < 0 ? std::numeric_limits<double>::infinity() : 0;
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (!network.is_uplink[ue] || !network.is_active(ue)) continue;
    double total = 0;
    for (int ap = 0; ap < network.num_aps(); ++ap) {
      total += network.may_serve(ap, ue) ? network.gain(ap, ue) : 0;
    }
    level[ue] = total;
    if (total > 0) favoured = exponent < 0 ? std::min(favoured, total) : std::max(favoured, total);
  }
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (level[ue] == 0) continue;
    const double ratio = exponent < 0 ? favoured / level[ue] : level[ue] / favoured;
    network.ul_power[ue] *= std::pow(ratio, std::abs(exponent));
  }
}

/// Shares each AP's budget among its downlink UEs in proportion to gain^exponent.
void apply_fractional_downlink(double exponent, Network& network, Eigen::VectorXd& scratch) {
  // Between these, gain^exponent and its sums are finite and normal.
  const simd::Pack lowest = simd::broadcast(1e-280);
  const simd::Pack highest = simd::broadcast(1e280);
  network.dl_allocation.setZero(network.num_aps(), network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (network.is_uplink[ue] || !network.is_active(ue)) continue;
    for (int ap = 0; ap < network.num_aps(); ap += simd::kLanes) {
      const int count = network.num_aps() - ap;
      const simd::Pack gain = simd::load_first(count, &network.gain(ap, ue));
      const simd::Pack share =
          simd::exp(exponent * simd::log(simd::min(simd::max(gain, lowest), highest)));
      simd::store_first(count, &network.dl_allocation(ap, ue), gain > 0.0 ? share : simd::Pack{});
    }
    // Without a pilot there is no estimate to steer a beam with, but for a line of sight.
    for (int ap = 0; network.pilot_power[ue] == 0 && ap < network.num_aps(); ++ap) {
      const bool is_in_sight =
          network.rician_factor.size() != 0 && network.rician_factor(ap, ue) > 0;
      if (!is_in_sight) network.dl_allocation(ap, ue) = 0;
    }
  }
  clear_unserved(network, network.dl_allocation);
  share_budgets(network, network.dl_allocation, scratch);
}

}  // namespace

void apply_fractional(std::optional<double> ul_exponent, std::optional<double> dl_exponent,
                      Network& network, Eigen::VectorXd& per_ue, Eigen::VectorXd& per_ap) {
  if (ul_exponent) apply_fractional_uplink(*ul_exponent, network, per_ue);
  if (dl_exponent) apply_fractional_downlink(*dl_exponent, network, per_ap);
}

void fill_default_allocation(const Prepared& prepared, Eigen::MatrixXd& allocation,
                             Eigen::VectorXd& scratch) {
  const Network& network = *prepared.network;
  allocation.setZero(network.num_aps(), network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (network.is_uplink[ue] || !network.is_active(ue)) continue;
    allocation.col(ue) = prepared.estimates->deviation.col(ue).head(network.num_aps()).cwiseAbs2();
  }
  clear_unserved(network, allocation);
  share_budgets(network, allocation, scratch);
}

}  // namespace cfduplex
