#include "se/signal_level/sampled_mr.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "support/checks.hpp"

namespace cfduplex {

using sampled::BatchComplex;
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
  terms_ = &prepared.terms(options, poll);
  check_size(*network_);
  index_pilots(prepared.estimates->by_pilot);
  scale_amplitudes(combiner, poll);
  ues_.resize(network_->num_ues());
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
  for (int place = 0; place < terms_->num_ues(); ++place) {
    observation_of_[place] = pilot_of_ue_[terms_->ue[place]];
  }
}

void SampledMr::scale_amplitudes(const Eigen::MatrixXd& combiner, const Poll& poll) {
  const int num_aps = network_->num_aps();
  const int num_ues = network_->num_ues();
  pilot_amplitude_.resize(num_ues);
  data_amplitude_.resize(num_ues);
  channel_amplitude_.resize(num_ues, num_aps);
  const int num_places = terms_->num_places();
  weights_.setZero(num_ues, num_aps);
  for (int place = 0; place < num_ues; ++place) {
    const int ue = terms_->ue[place];
    pilot_amplitude_[place] = std::sqrt(network_->pilot_length * network_->pilot_power[ue]);
    data_amplitude_[place] = std::sqrt(network_->ul_power[ue]);
    for (int ap = 0; ap < num_aps; ++ap) {
      channel_amplitude_(place, ap) = std::sqrt(network_->gain(ap, ue) / network_->noise_power);
    }
    if (place >= num_places) continue;  // An idle UE sends only its pilot.
    // A combiner's scale is free, and 1 keeps its output within range. A precoder spreads ρ over
    // the antennas: √(N ρ) / N on each.
    const bool is_uplink = place < terms_->num_uplink;
    const bool is_complex = is_uplink && combiner.cols() > num_places;
    const auto real = (is_uplink ? combiner : terms_->sent).col(place);
    const double scale = is_uplink ? real.cwiseAbs().maxCoeff() : network_->transmit_antennas();
    for (int ap = 0; ap < num_aps; ++ap) {
      const std::complex<double> weight(real[ap],
                                        is_complex ? combiner(ap, num_places + place) : 0);
      weights_(place, ap) = scale > 0 ? weight / scale : 0;
    }
  }
  beam_weight_.setOnes(num_ues, num_aps);
  if (!terms_->is_product) {
    arrays_.prepare(*terms_, observation_of_, weights_, poll);
    std::iota(observation_of_.begin(), observation_of_.end(), 0);
    return;
  }
  for (int ap = 0; ap < num_aps; ++ap) {
    pilot_level_.setOnes(num_ues);
    for (int place = 0; place < num_ues; ++place) {
      const double amplitude = pilot_amplitude_[place] * channel_amplitude_(place, ap);
      pilot_level_[observation_of_[place]] += amplitude * amplitude;
    }
    for (int place = 0; place < num_ues; ++place) {
      beam_weight_(place, ap) =
          weights_(place, ap).real() / std::sqrt(pilot_level_[observation_of_[place]]);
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
  for (int place = terms_->num_uplink; place < terms_->num_places(); ++place) {
    poll_now_and_then(poll);
    disturb_downlink_ue(place);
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
  for (UeSignals& signals : ues_) {
    signals = UeSignals();
    for (BatchComplex& symbol : signals.sent) {
      const BatchComplex draw = source_.next();
      symbol = {unit_power_sign(draw.re), unit_power_sign(draw.im)};
    }
  }
}

void SampledMr::observe_pilots(int ap, int antenna) {
  if (!terms_->is_product) {
    if (antenna == 0) arrays_.draw(ap, array_source_);
    for (int place = 0; place < terms_->num_ues(); ++place) {
      ues_[place].channel = arrays_.channel(place, antenna);
      observations_[place] = arrays_.sample(place, antenna);
    }
    return;
  }
  for (int place = 0; place < terms_->num_ues(); ++place) {
    ues_[place].channel = channel_amplitude_(place, ap) * source_.next();
  }
  for (int index = 0; index < num_pilots_; ++index) observations_[index] = source_.next();
  for (int place = 0; place < terms_->num_ues(); ++place) {
    add_scaled(observations_[observation_of_[place]], pilot_amplitude_[place], ues_[place].channel);
  }
}

/// The conjugate of the UE's channel estimate, scaled as its precoder or combiner.
EIGEN_ALWAYS_INLINE BatchComplex SampledMr::beam(int ap, int place) const {
  const BatchComplex& observation = observations_[observation_of_[place]];
  return {beam_weight_(place, ap) * observation.re, -beam_weight_(place, ap) * observation.im};
}

void SampledMr::transmit(int ap, int antenna) {
  observe_pilots(ap, antenna);
  Symbols signal;
  for (int place = terms_->num_uplink; place < terms_->num_places(); ++place) {
    UeSignals& signals = ues_[place];
    const BatchComplex precoder = beam(ap, place);
    add_product(signals.gain, precoder, signals.channel);
    send(signals.sent, precoder, signal);
  }
  for (int place = terms_->num_uplink; place < terms_->num_places(); ++place) {
    send(signal, ues_[place].channel, ues_[place].received);
  }
  radiated(ap, antenna) = signal;
}

void SampledMr::disturb_downlink_ue(int place) {
  Symbols& received = ues_[place].received;
  const double noise = network_->ue_noise();
  const double noise_amplitude = std::sqrt(noise / network_->noise_power);
  for (BatchComplex& symbol : received) add_scaled(symbol, noise_amplitude, source_.next());
  if (network_->ue_ue_gain.size() == 0) return;
  for (int other = 0; other < terms_->num_uplink; ++other) {
    const double gain = network_->ue_ue_gain(terms_->ue[place], terms_->ue[other]);
    const double amplitude = data_amplitude_[other] * std::sqrt(gain / network_->noise_power);
    send(ues_[other].sent, amplitude * source_.next(), received);
  }
}

void SampledMr::receive(int ap, int antenna, const Modes& modes) {
  observe_pilots(ap, antenna);
  Symbols signal;
  for (BatchComplex& symbol : signal) symbol = source_.next();
  for (int other = 0; other < network_->ap_ap_gain.cols(); ++other) {
    if (!transmits(modes[other])) continue;
    const double amplitude = std::sqrt(network_->ap_ap_gain(ap, other) / network_->noise_power);
    for (int source = 0; source < network_->transmit_antennas(); ++source) {
      send(radiated(other, source), amplitude * source_.next(), signal);
    }
  }
  for (int place = 0; place < terms_->num_uplink; ++place) {
    send(ues_[place].sent, data_amplitude_[place] * ues_[place].channel, signal);
  }
  for (int place = 0; place < terms_->num_uplink; ++place) {
    UeSignals& signals = ues_[place];
    const BatchComplex combiner = beam(ap, place);
    add_product(signals.gain, combiner, data_amplitude_[place] * signals.channel);
    send(signal, combiner, signals.received);
  }
}

void SampledMr::record_batch(const Modes& modes, int batch, int wanted, Evaluation& result) {
  Real counts = Real::Zero();
  counts.head(std::min(wanted, kBatch)) = 1;
  for (int place = 0; place < terms_->num_places(); ++place) {
    UeSignals& signals = ues_[place];
    send(signals.sent, -1 * signals.gain, signals.received);
    statistics_.add(batch, terms_->ue[place], counts, signals.gain,
                    energy(signals.received) / kSymbols);
  }
  for (int ap = 0; ap < network_->num_aps(); ++ap) {
    if (!transmits(modes[ap])) continue;
    for (int antenna = 0; antenna < network_->transmit_antennas(); ++antenna) {
      result.radiated_power[ap] += (counts * energy(radiated(ap, antenna))).sum();
    }
  }
}

}  // namespace cfduplex
