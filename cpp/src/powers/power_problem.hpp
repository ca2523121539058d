// The SINRs as functions of the transmit amplitudes x, for fixed modes:
//
//   SINR(k) = (signal(k)·x(k))² / (1 + coupling(k)·power + Σ_{q mate of k} (reach(k)·x(q))²)
//
// x(k) holds one amplitude for an uplink UE and one per transmitting AP for a downlink UE, each
// relative to its sender's budget. So `power`, each sender's sum of squares, is at most 1. The last
// sum exists in the downlink only; uplink mates are part of `coupling`.
//
// With correlation, a line of sight or MMSE precoders, what a downlink UE hears of a beam depends
// on whom the beam is for. Then Σ_q beam_coupling(k, q)·x(q)² takes the place of the APs in its
// `coupling`, and `reach` is complex and depends on q too. Its real and its imaginary part count as
// two leaks.
//
// An array over senders holds the uplink UEs, then the APs. An array over amplitudes holds the
// uplink UEs, then one beam (a column over the APs) per downlink UE. Each part is padded with
// zeros.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "powers/link_table.hpp"
#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Keeps its memory when it shrinks, which Eigen's vectors do not.
using Values = std::vector<double, Eigen::aligned_allocator<double>>;

enum class Directions { kUplink, kDownlink, kBoth };

/// The SINRs at some amplitudes, with their parts.
struct Sinrs {
  Values power;                          ///< Per sender.
  Values amplitude, denominator, value;  ///< Per UE, padded with ones.
  Values leak;                           ///< Each part of reach(k)·x(q).
};

class PowerProblem {
 public:
  /// Takes the UEs of those directions that have a weight and that some powers would serve.
  void build(const Terms& terms, const Modes& modes, const Eigen::VectorXd& ul_budget,
             const Eigen::VectorXd& weights, Directions directions, const Poll& poll);
  /// The same for the filters and weights in the table.
  void build(LinkTable& links, const Modes& modes, const Eigen::VectorXd& ul_budget,
             const Eigen::VectorXd& weights, Directions directions, const Poll& poll);
  /// Follows LinkTable::renew_uplink(), with the same UEs.
  void renew_uplink(LinkTable& links, const Eigen::VectorXd& ul_budget, const Poll& poll);

  /// Per sender.
  void read_budgets(const Network& network, const Eigen::VectorXd& ul_budget,
                    Values& budgets) const;
  void read_amplitudes(const Network& network, const Eigen::VectorXd& ul_budget, Values& x) const;
  /// Also silences the UEs of the problem's directions that it left out.
  void write_powers(const Values& x, const Eigen::VectorXd& ul_budget, Network& network) const;

  void sum_powers(const Values& x, Values& power) const;
  /// Fills `result` from x and result.power.
  void evaluate(const Values& x, Sinrs& result, const Poll& poll) const;
  /// Per sender: Σ_k factor(k) coupling(k).
  void weigh_coupling(const Values& factor, Values& price) const;
  /// Per AP: the price of power in q's beam. That is the AP's entry of `sender_price`, plus
  /// Σ_k factor(k) beam_coupling(k, q). The result points into `sender_price` or `workspace`.
  const double* weigh_beam(int q, const Values& factor, const Values& sender_price,
                           Values& workspace) const;
  /// Per AP, of either sign: Σ_{k mate of q} factor(k) leak(k, q) reach(k).
  void weigh_leaks(int q, const Values& factor, const Values& leak, Values& price,
                   const Poll& poll) const;

  /// The network's index of each UE.
  const std::vector<int>& ues() const { return ues_; }
  int num_ues() const { return static_cast<int>(ues_.size()); }
  int num_senders() const { return uplink_rows + ap_rows; }
  int size() const { return beam(num_ues()); }
  /// Where a downlink UE's amplitudes start.
  int beam(int k) const { return uplink_rows + (k - num_uplink) * ap_rows; }
  bool has_cross_links() const;
  double lowest(const Values& per_ue) const {
    return *std::min_element(per_ue.begin(), per_ue.begin() + num_ues());
  }

  int num_uplink = 0;
  int uplink_rows = 0;
  int ap_rows = 0;
  int num_free = 0;
  Values signal;              ///< Per amplitude; 0 where the AP does not serve the UE.
  Values is_free;             ///< Per amplitude: 1 where there is a signal, else 0.
  Values weight;              ///< Per UE, with sum 1.
  std::vector<Places> group;  ///< Each UE with its mates.

 private:
  void choose_aps(const Network& network, const Modes& modes, Directions directions,
                  bool is_product);
  void choose_ues(const Network& network, const UeOrder& order, const Eigen::VectorXd& weights);
  void find_groups(const Network& network);
  void fill_ap_ap_link(const Network& network, int k);
  void fill_ue_ue_link(const Network& network, const Eigen::VectorXd& ul_budget, int k);
  void clear_beams();
  void mark_free();
  // In problem_from_links.cpp
  void fill_sender(LinkTable& links, int row);
  // In problem_from_terms.cpp
  double set_combiner(const Terms& terms, int ue);
  double downlink_signal(const Terms& terms, int ue) const;
  void fill_uplink(const Terms& terms, const Eigen::VectorXd& ul_budget, int k);
  void fill_downlink(const Terms& terms, const Eigen::VectorXd& ul_budget, int k);
  void fill_beams(const Terms& terms, const Poll& poll);
  void poll_if_large(const Poll& poll) const;
  int leak_parts() const { return is_product_ ? 1 : 2; }
  std::size_t num_leaks() const {
    return static_cast<std::size_t>(num_ues() - num_uplink) * largest_group_ * leak_parts();
  }
  std::size_t leak_index(int k, int q, int part) const {
    return ((q - num_uplink) * largest_group_ + k - group[q].begin) * leak_parts() + part;
  }
  const double* reach(int k, int q, int part) const {
    return is_product_ ? &reach_[beam(k)] : &beam_reach_[leak_index(k, q, part) * ap_rows];
  }
  std::size_t beam_coupling_index(int k, int q) const {
    return static_cast<std::size_t>(q - num_uplink) * (size() - uplink_rows) + beam(k) -
           uplink_rows;
  }

  Directions directions_ = Directions::kBoth;
  std::vector<int> ues_, aps_;  // The network's index of each UE and transmitting AP.
  std::vector<int> places_;     // Of each UE
  double ue_noise_ = 1;
  int largest_group_ = 0;
  bool is_product_ = true;
  Values beam_coupling_, beam_reach_;  // Columns over the APs. Unused if is_product_.
  Values reach_;                       // Per amplitude: `signal` as if every AP served every UE.
  Values coupling_;                    // Per UE, a column over the senders.
  Values ap_amplitude_;                // √(N Ed)
  Eigen::VectorXd strongest_;          // By place: the highest signal that any powers give
  Eigen::VectorXd receiving_, combiner_, combiner_squared_;
};

/// For padded arrays.
inline double dot(const double* a, const double* b, int count) {
  simd::Pack total{};
  for (int i = 0; i < count; i += simd::kLanes) total += simd::load(a + i) * simd::load(b + i);
  return simd::sum(total);
}

inline double weighted_dot(const double* weight, const double* a, const double* b, int count) {
  simd::Pack total{};
  for (int i = 0; i < count; i += simd::kLanes) {
    total += simd::load(weight + i) * simd::load(a + i) * simd::load(b + i);
  }
  return simd::sum(total);
}

inline void add_scaled(double factor, const double* from, double* to, int count) {
  for (int i = 0; i < count; i += simd::kLanes) {
    simd::store(to + i, simd::load(to + i) + factor * simd::load(from + i));
  }
}

}  // namespace cfduplex
