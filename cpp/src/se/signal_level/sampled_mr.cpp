#include "se/signal_level/sampled_mr.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "support/checks.hpp"

namespace cfduplex {

using sampled::Complex;
using sampled::kBatch;
using sampled::kSymbols;
using sampled::Real;

void SampledMr::check_size(const Network& network) {
  const std::int64_t antennas =
      std::int64_t{network.num_aps()} * std::max(network.antennas, network.transmit_antennas());
  if (antennas > kMaxSampledAntennas) {
    refuse("the APs have " + std::to_string(antennas) +
           " antennas in all; the limit for processing 'mr-sampled' is " +
           std::to_string(kMaxSampledAntennas));
  }
}

namespace {

Real unit_power_sign(const Real& values) {
  const double level = std::sqrt(0.5);
  return (values < 0).select(Real::Constant(-level), level);
}

}  // namespace

void SampledMr::evaluate(const Prepared& prepared, const Modes& modes,
                         const Eigen::MatrixXd& combiner, const EvaluationOptions& options,
                         const Poll& poll, Evaluation& result) {
  network_ = prepared.network;
  terms_ = &prepared.terms;
  check_size(*network_);
  index_pilots(prepared.estimates.by_pilot);
  scale_amplitudes(combiner, poll);
  links_.resize(network_->num_ues());
  observations_.resize(network_->num_ues());
  radiated_.resize(network_->num_aps() * network_->transmit_antennas());
  statistics_.reset(network_->num_ues());
  result.radiated_power.setZero(network_->num_aps());

  for (int batch = 0; batch * kBatch < options.realizations; ++batch) {
    const Purpose purpose =
        options.for_scheduling ? Purpose::kSchedulingSignals : Purpose::kSignals;
    const auto substream = static_cast<std::uint64_t>(batch);
    source_.start({options.seed, options.drop, purpose, substream});
    array_source_.start({options.seed, options.drop, purpose, substream + (1ULL << 32U)});
    run_batch(modes, poll);
    record_batch(modes, batch, options.realizations - batch * kBatch, result);
  }
  result.radiated_power /= static_cast<double>(options.realizations) * kSymbols;
  statistics_.finish(options.realizations, network_->prelog(), result);
}

void SampledMr::index_pilots(const std::vector<int>& by_pilot) {
  pilot_of_ue_.resize(by_pilot.size());
  num_pilots_ = 0;
  int last_pilot = -1;
  for (const int ue : by_pilot) {
    if (network_->pilots[ue] != last_pilot) ++num_pilots_;
    last_pilot = network_->pilots[ue];
    pilot_of_ue_[ue] = num_pilots_ - 1;
  }
  observation_of_.resize(by_pilot.size());
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    observation_of_[slot] = pilot_of_ue_[terms_->ue[slot]];
  }
}

void SampledMr::scale_amplitudes(const Eigen::MatrixXd& combiner, const Poll& poll) {
  const int num_aps = network_->num_aps();
  const int num_ues = network_->num_ues();
  pilot_amplitude_.resize(num_ues);
  data_amplitude_.resize(num_ues);
  channel_amplitude_.resize(num_ues, num_aps);
  weights_.resize(num_ues, num_aps);
  for (int slot = 0; slot < num_ues; ++slot) {
    const int ue = terms_->ue[slot];
    pilot_amplitude_[slot] = std::sqrt(network_->pilot_length * network_->pilot_power[ue]);
    data_amplitude_[slot] = std::sqrt(network_->ul_power[ue]);
    // A combiner's scale is free, and 1 keeps its output within range. A precoder spreads ρ over
    // the antennas: √(N ρ) / N on each.
    const bool is_uplink = slot < terms_->num_uplink;
    const bool is_complex = is_uplink && combiner.cols() > num_ues;
    const auto real = (is_uplink ? combiner : terms_->sent).col(slot);
    const double scale = is_uplink ? real.cwiseAbs().maxCoeff() : network_->transmit_antennas();
    for (int ap = 0; ap < num_aps; ++ap) {
      channel_amplitude_(slot, ap) = std::sqrt(network_->gain(ap, ue) / network_->noise_power);
      const std::complex<double> weight(real[ap], is_complex ? combiner(ap, num_ues + slot) : 0);
      weights_(slot, ap) = scale > 0 ? weight / scale : 0;
    }
  }
  beam_weight_.setOnes(num_ues, num_aps);
  if (!terms_->is_iid) {
    arrays_.prepare(*terms_, observation_of_, weights_, poll);
    std::iota(observation_of_.begin(), observation_of_.end(), 0);
    return;
  }
  for (int ap = 0; ap < num_aps; ++ap) {
    pilot_level_.setOnes(num_ues);
    for (int slot = 0; slot < num_ues; ++slot) {
      const double amplitude = pilot_amplitude_[slot] * channel_amplitude_(slot, ap);
      pilot_level_[observation_of_[slot]] += amplitude * amplitude;
    }
    for (int slot = 0; slot < num_ues; ++slot) {
      beam_weight_(slot, ap) =
          weights_(slot, ap).real() / std::sqrt(pilot_level_[observation_of_[slot]]);
    }
  }
}

void SampledMr::run_batch(const Modes& modes, const Poll& poll) {
  draw_symbols();
  for (int ap = 0; ap < network_->num_aps(); ++ap) {
    if (!transmits(modes[ap])) continue;
    for (int antenna = 0; antenna < network_->transmit_antennas(); ++antenna) {
      poll_now_and_then(poll);
      transmit(ap, antenna);
    }
  }
  for (int slot = terms_->num_uplink; slot < terms_->num_slots(); ++slot) {
    poll_now_and_then(poll);
    disturb_downlink_ue(slot);
  }
  for (int ap = 0; ap < network_->num_aps(); ++ap) {
    if (!receives(modes[ap])) continue;
    for (int antenna = 0; antenna < network_->antennas; ++antenna) {
      poll_now_and_then(poll);
      receive(ap, antenna, modes);
    }
  }
  poll_now_and_then(poll);
}

void SampledMr::poll_now_and_then(const Poll& poll) {
  constexpr std::uint64_t kBlocksBetweenPolls = 4096;
  const std::uint64_t blocks = source_.blocks_drawn() + array_source_.blocks_drawn();
  if (blocks - blocks_at_last_poll_ < kBlocksBetweenPolls) return;
  blocks_at_last_poll_ = blocks;
  poll();
}

void SampledMr::draw_symbols() {
  for (Link& link : links_) {
    link = Link();
    for (Complex& symbol : link.sent) {
      const Complex draw = source_.next();
      symbol = {unit_power_sign(draw.re), unit_power_sign(draw.im)};
    }
  }
}

void SampledMr::observe_pilots(int ap, int antenna) {
  if (!terms_->is_iid) {
    if (antenna == 0) arrays_.draw(ap, array_source_);
    for (int slot = 0; slot < terms_->num_slots(); ++slot) {
      links_[slot].channel = arrays_.channel(slot, antenna);
      observations_[slot] = arrays_.estimate(slot, antenna);
    }
    return;
  }
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    links_[slot].channel = channel_amplitude_(slot, ap) * source_.next();
  }
  for (int index = 0; index < num_pilots_; ++index) observations_[index] = source_.next();
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    add_scaled(observations_[observation_of_[slot]], pilot_amplitude_[slot], links_[slot].channel);
  }
}

/// The conjugate of the UE's channel estimate, scaled as its precoder or combiner.
EIGEN_ALWAYS_INLINE Complex SampledMr::beam(int ap, int slot) const {
  const Complex& observation = observations_[observation_of_[slot]];
  return {beam_weight_(slot, ap) * observation.re, -beam_weight_(slot, ap) * observation.im};
}

void SampledMr::transmit(int ap, int antenna) {
  observe_pilots(ap, antenna);
  Symbols signal;
  for (int slot = terms_->num_uplink; slot < terms_->num_slots(); ++slot) {
    Link& link = links_[slot];
    const Complex precoder = beam(ap, slot);
    add_product(link.gain, precoder, link.channel);
    send(link.sent, precoder, signal);
  }
  for (int slot = terms_->num_uplink; slot < terms_->num_slots(); ++slot) {
    send(signal, links_[slot].channel, links_[slot].received);
  }
  radiated(ap, antenna) = signal;
}

void SampledMr::disturb_downlink_ue(int slot) {
  Symbols& received = links_[slot].received;
  for (Complex& symbol : received) add_scaled(symbol, 1, source_.next());
  if (network_->ue_ue_gain.size() == 0) return;
  for (int other = 0; other < terms_->num_uplink; ++other) {
    const double gain = network_->ue_ue_gain(terms_->ue[slot], terms_->ue[other]);
    const double amplitude = data_amplitude_[other] * std::sqrt(gain / network_->noise_power);
    send(links_[other].sent, amplitude * source_.next(), received);
  }
}

void SampledMr::receive(int ap, int antenna, const Modes& modes) {
  observe_pilots(ap, antenna);
  Symbols signal;
  for (Complex& symbol : signal) symbol = source_.next();
  for (int other = 0; other < network_->ap_ap_gain.cols(); ++other) {
    if (!transmits(modes[other])) continue;
    const double amplitude = std::sqrt(network_->ap_ap_gain(ap, other) / network_->noise_power);
    for (int source = 0; source < network_->transmit_antennas(); ++source) {
      send(radiated(other, source), amplitude * source_.next(), signal);
    }
  }
  for (int slot = 0; slot < terms_->num_uplink; ++slot) {
    send(links_[slot].sent, data_amplitude_[slot] * links_[slot].channel, signal);
  }
  for (int slot = 0; slot < terms_->num_uplink; ++slot) {
    Link& link = links_[slot];
    const Complex combiner = beam(ap, slot);
    add_product(link.gain, combiner, data_amplitude_[slot] * link.channel);
    send(signal, combiner, link.received);
  }
}

void SampledMr::record_batch(const Modes& modes, int batch, int wanted, Evaluation& result) {
  Real counts = Real::Zero();
  counts.head(std::min(wanted, kBatch)) = 1;
  for (int slot = 0; slot < terms_->num_slots(); ++slot) {
    Link& link = links_[slot];
    send(link.sent, -1 * link.gain, link.received);
    statistics_.add(batch, terms_->ue[slot], counts, link.gain, energy(link.received) / kSymbols);
  }
  for (int ap = 0; ap < network_->num_aps(); ++ap) {
    if (!transmits(modes[ap])) continue;
    for (int antenna = 0; antenna < network_->transmit_antennas(); ++antenna) {
      result.radiated_power[ap] += (counts * energy(radiated(ap, antenna))).sum();
    }
  }
}

}  // namespace cfduplex
