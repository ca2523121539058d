#include "se/mmse/link.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex::mmse {

void Link::update(const Prepared& prepared, Direction direction, StreamKey key) {
  prepared_ = &prepared;
  direction_ = direction;
  const bool is_uplink = direction == Direction::kUplink;
  slots_ = is_uplink ? prepared.terms.uplink() : prepared.terms.downlink();
  key.substream = static_cast<std::uint64_t>(direction);
  fading = {key, is_uplink ? network().antennas : network().transmit_antennas(), 0};
  pilots_.resize(num_ues());
  roots_.resize(num_ues());
  strengths_.setZero(network().num_aps());
  for (int index = 0; index < num_ues(); ++index) {
    const int slot = slots_.begin + index;
    if (prepared.terms.group[slot].begin == slot) ++fading.num_pilots;
    pilots_[index] = fading.num_pilots - 1;
    roots_[index] = is_uplink ? std::sqrt(network().ul_power[ue(index)]) : 1;
    for (int ap = 0; ap < network().num_aps(); ++ap) {
      strengths_[ap] += fading.antennas * amplitude(ap, index) * amplitude(ap, index);
    }
  }
  fill_errors();
}

// β − α² = β × (what else arrives on the pilot) / (all that arrives), which has no cancellation.
void Link::fill_errors() {
  const Network& net = network();
  const auto gain = [&](int of) { return prepared_->estimates.gain.col(of).head(net.num_aps()); };
  const auto energy = [&](int of) { return net.pilot_length * net.pilot_power[of]; };
  errors_.resize(net.num_aps(), net.num_ues());
  total_errors_.setZero(net.num_aps());
  for (int index = 0; index < num_ues(); ++index) {
    const int own = ue(index);
    others_.setOnes(net.num_aps());
    for (int other = 0; other < net.num_ues(); ++other) {
      if (other != own && net.pilots[other] == net.pilots[own]) {
        others_ += energy(other) * gain(other);
      }
    }
    received_ = others_ + energy(own) * gain(own);
    errors_.col(index) =
        (roots_[index] * roots_[index] * gain(own)).cwiseProduct(others_.cwiseQuotient(received_));
    total_errors_ += errors_.col(index);
  }
}

double uplink_loading(const Link& uplink, int ap, const Eigen::VectorXd& power) {
  const Network& network = uplink.network();
  const double cross = network.ap_ap_gain.size() != 0 ? network.ap_ap_gain.row(ap).dot(power) : 0;
  return 1 + uplink.total_error(ap) + cross / network.noise_power;
}

double downlink_regularization(const Link& downlink, const Modes& modes,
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
  }
  if (strength < 1e-240) return 0;
  const double wanted =
      regularization ? *regularization / network.noise_power : downlink.num_ues() / budget;
  return std::clamp(wanted, strength / max_ratio, 1e20 * (strength + error));
}

}  // namespace cfduplex::mmse
