#include "se/mmse_rzf/side.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex::mmse {

void Side::update(const Prepared& prepared, Direction direction, const Draws& draws,
                  const Poll& poll) {
  prepared_ = &prepared;
  direction_ = direction;
  places_ = is_uplink() ? prepared.order.uplink() : prepared.order.downlink();
  fading = {draws, is_uplink() ? network().antennas : network().transmit_antennas(), 0,
            network().is_iid()};
  fading.draws.key.substream = static_cast<std::uint64_t>(direction);
  ues_.resize(num_ues());
  strengths_.setZero(network().num_aps());
  for (int index = 0; index < num_ues(); ++index) {
    const int place = places_.begin + index;
    if (prepared.order.group[place].begin == place) ++fading.num_pilots;
    const int ue = prepared.order.ue[place];
    ues_[index] = {ue, fading.num_pilots - 1, is_uplink() ? std::sqrt(network().ul_power[ue]) : 1};
    for (int ap = 0; ap < network().num_aps(); ++ap) {
      strengths_[ap] += fading.antennas * amplitude(ap, index) * amplitude(ap, index);
    }
  }
  if (is_iid()) return fill_errors();
  errors_.setZero(network().num_aps(), network().num_ues());
  total_errors_.setZero(network().num_aps());
  // Centralized RZF is the one filter that the errors do not load.
  const CorrelatedChannels::Needs needs{is_uplink() || !is_centralized(network()), !is_uplink()};
  correlated.update(*prepared.estimates, network().num_aps(), fading, ues_, needs, poll);
}

template <class Real>
void Side::draw(int ap, int first, const std::vector<int>& wanted, const double* row_scales,
                ComplexOf<Real>* scratch, const ViewOf<Real>& out) const {
  if (!is_iid()) return correlated.draw(ap, first, wanted, row_scales, scratch, out);
  fading.draw(ap, first, scratch);
  const ViewOf<Real> drawn{scratch, fading.num_pilots};
  const int num_rows = fading.num_rows();
  for (int column = 0; column < static_cast<int>(wanted.size()); ++column) {
    const double deviation = amplitude(ap, wanted[column]);
    const ViewOf<Real> from = drawn.from(0, pilot(wanted[column]));
    for (int row = 0; row < num_rows; ++row) {
      out(row, column) = splat<Real>(row_scales[row] * deviation) * from(row, 0);
    }
  }
}

template void Side::draw(int, int, const std::vector<int>&, const double*, ComplexOf<float>*,
                         const ViewOf<float>&) const;
template void Side::draw(int, int, const std::vector<int>&, const double*, Complex*,
                         const View&) const;

void Side::fill_errors() {
  prepared_->estimates->fill_error_variances(network(), errors_);
  total_errors_.setZero(network().num_aps());
  for (int index = 0; index < num_ues(); ++index) {
    errors_.col(ue(index)) *= ues_[index].root * ues_[index].root;
    total_errors_ += errors_.col(ue(index)).head(network().num_aps());
  }
}

bool is_centralized(const Network& network) {
  return network.serves.size() == 0 || (network.num_aps() > 1 && network.serves.all());
}

double uplink_loading(const Side& uplink, int ap, const Eigen::VectorXd& power) {
  const Network& network = uplink.network();
  const double cross = network.ap_ap_gain.size() != 0 ? network.ap_ap_gain.row(ap).dot(power) : 0;
  return 1 + uplink.total_error(ap) + cross / network.noise_power;
}

double downlink_regularization(const Side& downlink, const Modes& modes,
                               const std::optional<double>& regularization, double max_ratio) {
  const Network& network = downlink.network();
  double budget = 0;
  double strength = 0;
  double error = 0;
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    if (!downlink.is_active(ap, modes[ap])) continue;
    budget += network.dl_power[ap];
    strength += downlink.strength(ap);
    error += downlink.total_error(ap);
    for (int row = 0; !downlink.is_iid() && row < downlink.fading.antennas; ++row) {
      error += downlink.row_error(ap, row);
    }
  }
  if (strength < 1e-240) return 0;
  const double wanted =
      regularization ? *regularization / network.noise_power : downlink.num_ues() / budget;
  return std::clamp(wanted, strength / max_ratio, 1e20 * (strength + error));
}

}  // namespace cfduplex::mmse
