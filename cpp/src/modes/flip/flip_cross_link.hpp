// The AP-AP link as the scheduler `flip` sees it. With sums over the other APs,
//
//   level(m)       = Σ_{j transmitting} ζ(m, j) radiated(j)    what AP m hears if it receives
//   exposure(j, k) = Σ_{m receiving} signal(m, k) ζ(m, j)      what uplink UE k suffers, per unit
//                                                              of power that AP j radiates
//
// A flip changes all M K exposures, but the search looks at few APs before it flips again. So flips
// go into a journal, and a block of APs takes in those that it has missed, as one matrix product,
// when its turn comes.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "se/closed_form/terms.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// `flip` tries this many APs at once. Its arrays have rows of one value for each of them.
inline constexpr int kTrialAps = simd::kPadding;

class FlipCrossLink {
 public:
  /// Starts without receivers. The terms must outlive it. Allocates only when M or K changes.
  void reset(const Terms& terms);
  /// For the start. `signals` is by place, here and below, and 0 from the last uplink place on.
  void add_receiver(int ap, const double* signals);
  /// An AP starts receiving in place of transmitting, or with negated signals the reverse.
  void flip(int ap, bool receives, const double* signals);
  /// These two sum afresh, which drops the rounding errors of earlier flips.
  void renew_levels(const Modes& modes);
  void renew_exposures(int place);

  /// By AP, padded.
  const Eigen::VectorXd& levels() const { return levels_; }
  /// The AP's entry in the first of the rows by uplink place, which are padded with zeros.
  const double* exposures(int ap) {
    const int block = ap >> block_bits_;
    if (taken_in_[block] != journal_.size) catch_up(block);
    return column(ap);
  }

 private:
  /// A list of APs with their signals, in the order in which the matrix product reads them:
  /// [run of kRun entries][group of kPadding places][entry][place].
  struct SignalList {
    static constexpr int kRun = 32;

    void reset(int capacity, const Terms& terms);
    double* at(int entry, int place) {
      const Eigen::Index run = entry / kRun;
      return &values[(run * width + place / simd::kPadding * simd::kPadding) * kRun +
                     entry % kRun * simd::kPadding + place % simd::kPadding];
    }
    void append(int ap, const double* signals);

    int size = 0;
    int width = 0;  // uplink places, padded
    std::vector<int> aps;
    Eigen::VectorXd values;
  };
  static constexpr int kNeverSummed = -1;

  void add_level(int transmitter, double sign);
  void remove_receiver(int ap);
  void catch_up(int block);
  void catch_up_all();
  void take_in(int block, SignalList& list, int begin, int end);
  double* column(int ap) {
    return exposures_.data() + Eigen::Index{ap / kTrialAps} * kTrialAps * journal_.width +
           ap % kTrialAps;
  }

  const Terms* terms_ = nullptr;
  Eigen::VectorXd levels_;
  Eigen::VectorXd exposures_;  // [AP / kTrialAps][uplink place][AP % kTrialAps]
  SignalList receivers_, journal_;
  std::vector<int> entry_of_receiver_;
  std::vector<int> transmitters_;
  int block_bits_ = 0;
  std::vector<int> taken_in_;  // by block: how much of the journal
};

}  // namespace cfduplex
