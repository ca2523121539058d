// The signal-level simulator. Each realization draws every channel, sends noisy pilots and then a
// few QPSK symbols for every UE at once, and hands what each decoder gets to sampled::Statistics.
// It works antenna by antenna, so no channel matrix is ever stored.
//
// Realizations 8 b to 8 b + 7 use substream b of Purpose::kSignals, in rows of 8 samples:
//  1. for each UE, its symbols;
//  2. for each transmit antenna: each UE's channel, then the noise on each pilot in use;
//  3. for each downlink UE: its noise on each symbol, then its channel from each uplink UE;
//  4. for each receive antenna: as 2, the noise on each symbol, then its channel from each
//     transmit antenna.
// UEs are in place order. A cross link that the network lacks draws nothing. Unless the fading
// is i.i.d., sampled::Arrays draws the channels and pilots of 2 and 4, from substream 2^32 + b.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "se/prepared.hpp"
#include "se/signal_level/sampled_mr_arrays.hpp"
#include "se/signal_level/sampled_mr_samples.hpp"
#include "se/signal_level/sampled_mr_statistics.hpp"

namespace cfduplex {

/// Limit on APs × antennas. A realization draws a channel for each pair of antennas.
inline constexpr int kMaxSampledAntennas = 65'536;

class SampledMr {
 public:
  static void check_size(const Network& network);
  /// The uplink columns of `combiner` weight each AP's estimate, scaled to unit variance:
  /// Terms::heard for plain maximum ratio, or Lsfd::weights().
  void evaluate(const Prepared& prepared, const Modes& modes, const Eigen::MatrixXd& combiner,
                const EvaluationOptions& options, const Poll& poll, Evaluation& result);

 private:
  using Symbols = sampled::Symbols;

  /// One UE during one batch of realizations. Amplitudes are relative to the noise.
  struct UeSignals {
    Symbols sent, received;
    sampled::BatchComplex channel;  // To the antenna at hand
    sampled::BatchComplex gain;     // From `sent` to `received`
  };

  void index_pilots(const std::vector<int>& by_pilot);
  void scale_amplitudes(const Eigen::MatrixXd& combiner, const Poll& poll);
  void run_batch(const Modes& modes, const Poll& poll);
  void poll_now_and_then(const Poll& poll);
  void draw_symbols();
  void observe_pilots(int ap, int antenna);
  sampled::BatchComplex beam(int ap, int place) const;
  void transmit(int ap, int antenna);
  void disturb_downlink_ue(int place);
  void receive(int ap, int antenna, const Modes& modes);
  void record_batch(const Modes& modes, int batch, int wanted, Evaluation& result);

  Symbols& radiated(int ap, int antenna) {
    return radiated_[ap * network_->transmit_antennas() + antenna];
  }

  const Network* network_ = nullptr;
  const Terms* terms_ = nullptr;

  int num_pilots_ = 0;
  std::vector<int> pilot_of_ue_;       // Among the pilots in use
  std::vector<int> observation_of_;    // By place: its pilot, or with arrays_ the place itself
  Eigen::VectorXd pilot_amplitude_;    // √(τp Ep), by place
  Eigen::VectorXd data_amplitude_;     // √Eu, by place
  Eigen::MatrixXd channel_amplitude_;  // √(β / N0), (place, AP)
  Eigen::MatrixXd beam_weight_;        // On the raw pilot observation, (place, AP)
  Eigen::VectorXd pilot_level_;        // Mean power of each observation at one AP

  Eigen::MatrixXcd weights_;  // On the estimate of unit variance, (place, AP)

  sampled::Arrays arrays_;
  sampled::Source source_, array_source_;
  std::vector<UeSignals> ues_;                       // By place
  std::vector<sampled::BatchComplex> observations_;  // At the antenna at hand
  std::vector<Symbols> radiated_;                    // By AP and antenna
  sampled::Statistics statistics_;
  std::uint64_t blocks_at_last_poll_ = 0;
};

}  // namespace cfduplex
