// The sums behind each closed-form SINR while half-duplex APs flip. With se/closed_form/terms.hpp,
//
//   SINR = signal² / (incoherent + Σ leak²)
//
// where every name is a sum over the APs of the UE's direction. A flip adds an AP's terms to the
// sums of one direction and takes them from those of the other.
//
// A trial flips kTrialAps APs side by side, each on its own, so their terms are copied into the
// rows of one tile:
//
//   heard, sent, noncoherent of place 0 | of place 1 | ... | the further columns of sent
//
// Unlike RunningSums these sums are plain doubles. One that has lost too many digits to a
// subtraction is made afresh.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "modes/flip/flip_cross_link.hpp"

namespace cfduplex {

/// All vectors are by place, and padded with zeros.
class FlipSums {
 public:
  using ByAp = Eigen::Array<double, kTrialAps, 1>;

  /// The terms must outlive it. Allocates only when they need more room than any before.
  void reset(const Terms& terms, const Poll& poll);
  /// Sums for these modes, and sets `sinr`.
  void start(const Modes& modes, const Poll& poll, Eigen::VectorXd& sinr);
  /// By AP: the interference from the other transmitting APs.
  const Eigen::VectorXd& cross_levels() const { return cross_link_.levels(); }
  /// After start(): each UE's SINR if all APs took its direction.
  const Eigen::VectorXd& one_way_sinr() const { return one_way_sinr_; }

  /// Tries a flip of each AP of the tile from `first` on. Returns Σ factor × new SINR.
  ByAp try_flips(int first, const Eigen::VectorXd& factors);
  /// The new SINRs for one AP of that trial.
  void read_trial(int ap, Eigen::VectorXd& sinr) const;
  /// Returns whether any sums were made afresh. Only those UEs' entries of `sinr` are set.
  bool flip(int ap, Modes& modes, Eigen::VectorXd& sinr);

 private:
  enum Row { kHeard, kSent, kNoncoherent, kPlaceRows };
  struct Leak {
    double sum;
    int sent_offset, heard_offset;  // in a tile, counted in doubles
  };

  void list_leaks();
  void fill_tiles(const Poll& poll);
  double sum_afresh(int place);
  template <bool IsUplink>
  ByAp try_side(int first, const double* factors);
  /// The AP's entry in the first row of its tile.
  double* column(int ap) {
    return &tiles_[Eigen::Index{ap / kTrialAps} * kTrialAps * tile_rows_ + ap % kTrialAps];
  }

  const Terms* terms_ = nullptr;
  FlipCrossLink cross_link_;
  int tile_rows_ = 0;
  Eigen::VectorXd tiles_;
  Eigen::VectorXd receiving_, transmitting_;  // 1 or 0 by AP
  Eigen::VectorXd signal_, incoherent_;
  Eigen::VectorXd peak_signal_, peak_incoherent_;  // since they were last made afresh
  Eigen::VectorXd rounding_;                       // a lower incoherent sum is only rounding
  Eigen::VectorXd is_uplink_;                      // 1 or 0
  std::vector<Leak> leaks_;
  std::vector<Leak*> first_leak_;  // by place, and one past the last
  Eigen::VectorXd trial_sinr_;     // a row per place
  Eigen::VectorXd one_way_sinr_, ap_signals_;
};

}  // namespace cfduplex
