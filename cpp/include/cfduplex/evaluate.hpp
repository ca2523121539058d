#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"

namespace cfduplex {

inline constexpr int kMaxRealizations = 100'000'000;

enum class Processing {
  kMr,         ///< Maximum ratio, in closed form.
  kMrSampled,  ///< Maximum ratio, measured on sampled channels and noisy pilots.
  kMmse,       ///< MMSE combining and RZF precoding, averaged over sampled estimates.
  // The rest are sampled too. docs/mmse.md defines them.
  kLocalMmse,         ///< L-MMSE: each AP filters alone, against all UEs.
  kLocalPartialMmse,  ///< LP-MMSE: each AP filters alone, against the UEs that it serves.
  kCentralMmse,       ///< One filter over a UE's cluster, against all UEs.
  kPartialMmse,       ///< P-MMSE: the same, against the UEs that share an AP with it.
  kPartialRzf,        ///< P-RZF: P-MMSE without the estimation errors.
  /// Protective partial zero forcing at each AP, in closed form. For i.i.d. Rayleigh fading.
  kPartialZeroForcing,
};

/// How the MMSE schemes draw their realizations.
enum class SamplingMethod {
  kPlain,  ///< Independent ones, solved in double precision.
  kFast,   ///< Stratified ones, solved in single precision wherever that holds.
};

struct EvaluationOptions {
  Processing processing = Processing::kMr;
  /// The closed forms and the local schemes: weight the APs' uplink signals optimally for each UE.
  bool lsfd = false;
  /// The sampled kinds draw this many channels from the stream (seed, drop).
  int realizations = 1000;
  std::uint64_t seed = 0;
  std::uint64_t drop = 0;
  /// RZF's ξ. Empty: downlink UEs × noise / total budget of the transmitting APs.
  std::optional<double> regularization;
  /// With lsfd: build each UE's weights only from the UEs that share an AP with it.
  bool nearly_optimal_lsfd = false;
  /// Draw the realizations that schedulers choose on, which are independent of the reported ones.
  bool for_scheduling = false;
  /// kPartialZeroForcing: an AP nulls its strongest UEs, up to this share of their total gain.
  double null_share = 0.85;
  /// Without effect on the closed forms and on kMrSampled.
  SamplingMethod sampling = SamplingMethod::kPlain;
};

struct Evaluation {
  Eigen::VectorXd sinr;            ///< (K) such that se = prelog × log2(1 + sinr).
  Eigen::VectorXd se;              ///< (K) in bit/s/Hz.
  Eigen::VectorXd se_error;        ///< (K) standard error; 0 for a closed form.
  Eigen::VectorXd radiated_power;  ///< (M) mean power that each AP sends.
  double sum_se = 0;
  double sum_se_error = 0;
};

void validate(const EvaluationOptions& options);

/// Per-UE spectral efficiency with the APs in the given modes.
Evaluation evaluate(const Network& network, const Modes& modes,
                    const EvaluationOptions& options = {}, const Poll& poll = {});

}  // namespace cfduplex
