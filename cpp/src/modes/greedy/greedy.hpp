// Greedy scheduling on the exact closed-form objective. Each step switches on the AP and direction
// with the highest score, in O(M K) however many UEs share a pilot. With each UE's sums S and I
// over the APs that are on, and what a candidate adds to them, s and i, the score compares
//
//   (S + s)² / (I + i)   with   S² / I   over all UEs (modes/greedy/greedy_rules.hpp).
//
// Two kinds of upper bound save most of that work, and change no choice:
//  - An AP waits in a queue until its ceiling reaches the best score
//  (modes/greedy/greedy_queue.hpp). Only
//    then does it become a candidate, with its s and i at hand
//    (modes/greedy/greedy_candidates.hpp).
//  - A transmitting AP can only lower the uplink's SINRs. So earlier scores among the uplink UEs
//    give bounds, and are made exact only for the candidates that can still win.
#pragma once

#include <Eigen/Core>
#include <array>
#include <functional>
#include <vector>

#include "cfduplex/poll.hpp"
#include "modes/greedy/greedy_candidates.hpp"
#include "modes/greedy/greedy_queue.hpp"
#include "modes/greedy/greedy_rules.hpp"
#include "se/utility.hpp"

namespace cfduplex {

class Greedy {
 public:
  /// Sees each step's choice and, by UE, the SINRs that follow from the cached sums.
  using Observer = std::function<void(int step, int ap, Mode mode, const Eigen::VectorXd& sinr)>;

  void run(const Terms& terms, const Utility& utility, const Poll& poll, Modes& modes,
           const Observer& observer = {});

 private:
  struct Side {
    int num_ues = 0;  // padded
    GreedySums sums;
    GreedyQueue queue;
    GreedyCandidates candidates;
    std::vector<int> switched_on;
  };
  struct Choice {
    int ap;
    Mode mode;
  };

  void start(Side& side, Mode direction);
  template <class Rule>
  bool run_with(const Poll& poll, Modes& modes, const Observer& observer);
  template <class Rule>
  double add_receiver(int ap);
  template <class Rule>
  double add_transmitter(int ap);
  template <class Rule>
  double settle(double highest_bound);
  template <class Rule>
  double make_exact(double lowest);
  template <class Rule>
  double admit(double best_score, const Modes& modes, const Poll& poll);
  Choice choose(double best_score) const;

  template <class Rule>
  simd::Pack score_receivers(GreedyTile& tile);
  template <class Rule>
  void score_among_downlink(GreedyTile& tile);
  template <class Rule>
  simd::Pack score_transmitters(GreedyTile& tile);
  template <class Rule>
  simd::Pack set_score(GreedyTile& tile, bool is_exact);
  void add_level(GreedyTile& tile, int transmitter) const;
  void add_exposures(GreedyTile& tile, std::size_t first_receiver, std::size_t count);
  Eigen::VectorXd cached_sinr() const;

  const Terms* terms_ = nullptr;
  const Utility* utility_ = nullptr;
  Side uplink_, downlink_;
  Eigen::VectorXd received_signals_;   // [receiver, in the order of switching on][uplink UE]
  std::vector<simd::Pack> couplings_;  // of one tile, by receiver
  simd::Pack checksum_{};              // of all scores; not finite after an overflow
};

}  // namespace cfduplex
