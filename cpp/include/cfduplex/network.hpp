// One network of M APs and K UEs. Throughout the library:
//  - values are linear, never dB, and indices count from 0;
//  - a matrix over APs and UEs is indexed (AP, UE);
//  - bad input throws std::invalid_argument with the name of the field;
//  - there is no global state, so separate objects may be used from separate threads.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace cfduplex {

inline constexpr int kMaxAps = 4096;
inline constexpr int kMaxUes = 4096;
inline constexpr int kMaxAntennas = 1'048'576;
inline constexpr int kMaxCoherenceLength = 1'000'000;
/// Limit on each power and on each power × gain / noise. It keeps every sum finite.
inline constexpr double kMaxLevel = 1e30;
/// Limit on ue_noise_power / noise_power, and on its inverse.
inline constexpr double kMaxNoiseRatio = 1e6;
/// Limits with correlated or Rician fading: on N, and on M K N².
inline constexpr int kMaxCorrelatedAntennas = 256;
inline constexpr std::int64_t kMaxCorrelationEntries = std::int64_t{1} << 24;

enum class Mode : std::int8_t { kOff = 0, kUplink = 1, kDownlink = 2, kFullDuplex = 3 };
using Modes = std::vector<Mode>;

constexpr bool receives(Mode mode) { return mode == Mode::kUplink || mode == Mode::kFullDuplex; }
constexpr bool transmits(Mode mode) { return mode == Mode::kDownlink || mode == Mode::kFullDuplex; }

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;
using FlagMatrix = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;
/// Rows of N entries, link after link in the order of Network::link(). In memory this is a C array
/// (M, K, N), or (M, K, N, N) where each link has N rows.
using LinkRows =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Every field without "Optional" must be set. An optional matrix is left empty.
struct Network {
  Eigen::MatrixXd gain;  ///< (M, K) large-scale gain β.
  Flags is_uplink;       ///< (K) direction of each UE.
  int antennas = 0;      ///< Per AP; the receive count if tx_antennas is set.
  /// Optional: transmit antennas per AP.
  std::optional<int> tx_antennas;
  Eigen::VectorXi pilots;       ///< (K) each below pilot_length.
  int pilot_length = 0;         ///< τp, in symbols.
  int coherence_length = 0;     ///< τ, in symbols.
  Eigen::VectorXd pilot_power;  ///< (K)
  Eigen::VectorXd ul_power;     ///< (K)
  Eigen::VectorXd dl_power;     ///< (M) each AP's budget over all its antennas.
  double noise_power = 0;
  Eigen::MatrixXd ap_ap_gain;  ///< Optional (M, M): ζ(receiver, transmitter).
  Eigen::MatrixXd ue_ue_gain;  ///< Optional (K, K): ε(downlink UE, uplink UE).
  FlagMatrix serves;           ///< Optional (M, K): which AP may serve which UE.
  /// Optional (M, K): the power ρ that an AP radiates for a UE when it transmits. Entries of
  /// uplink UEs and of unserved pairs are not used. Empty: in proportion to estimate variance.
  Eigen::MatrixXd dl_allocation;
  /// Optional (M K N, N): the spatial correlation of each link's scattered part, in the N rows from
  /// N × link(ap, ue). Hermitian, positive semidefinite and of trace N. Empty: the identity.
  LinkRows correlation;
  /// Optional (M, K): κ, the power of the line of sight over that of the scattered part. Empty: 0.
  Eigen::MatrixXd rician_factor;
  /// (M K, N) with rician_factor, unless N is 1: each link's array response, of squared norm N.
  LinkRows line_of_sight;
  /// Optional (K): which UEs have data. An idle UE sends only its pilot, and has SE 0. Empty: all.
  Flags active;
  /// Optional (M): each AP's antennas, in place of `antennas`. For the closed forms and i.i.d.
  /// fading only.
  Eigen::VectorXi ap_antennas;
  /// Optional: the noise at the UEs. Empty: noise_power.
  std::optional<double> ue_noise_power;

  int num_aps() const { return static_cast<int>(gain.rows()); }
  int num_ues() const { return static_cast<int>(gain.cols()); }
  int transmit_antennas() const { return tx_antennas.value_or(antennas); }
  int antennas_at(int ap) const { return ap_antennas.size() != 0 ? ap_antennas[ap] : antennas; }
  double ue_noise() const { return ue_noise_power.value_or(noise_power); }
  bool is_active(int ue) const { return active.size() == 0 || active[ue]; }
  bool may_serve(int ap, int ue) const { return serves.size() == 0 || serves(ap, ue); }
  Eigen::Index link(int ap, int ue) const { return ap * gain.cols() + ue; }
  /// Whether the fading is i.i.d. Rayleigh. If not, tx_antennas must equal antennas.
  bool is_iid() const { return correlation.size() == 0 && rician_factor.size() == 0; }
  /// Share of the coherence block that carries data.
  double prelog() const { return 1.0 - static_cast<double>(pilot_length) / coherence_length; }
};

/// Throws unless every field has the right shape and range.
void validate(const Network& network);
/// Throws unless there is one valid mode per AP.
void validate(const Modes& modes, int num_aps);

/// The `serves` mask in which each UE has its `cluster_size` strongest APs. Ties go to the lower
/// index.
FlagMatrix strongest_aps(const Eigen::MatrixXd& gain, int cluster_size);

/// The `serves` mask in which each UE has its strongest AP, and each AP also serves its strongest
/// UE on each pilot in each direction. An empty `is_uplink` is one direction for all. Ties go to
/// the lower index.
FlagMatrix per_pilot_clusters(const Eigen::MatrixXd& gain, const Eigen::VectorXi& pilots,
                              const Flags& is_uplink = {});

}  // namespace cfduplex
