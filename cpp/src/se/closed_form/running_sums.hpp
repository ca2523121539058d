// The sums behind each closed-form SINR, kept up to date while APs change mode.
//
// One AP's terms can exceed the others' by 1e16, so a plain sum would be garbage after taking that
// AP out. Each sum therefore carries its rounding error in a second double.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "se/closed_form/terms.hpp"
#include "se/utility.hpp"
#include "support/simd.hpp"

namespace cfduplex {

template <class Value>
struct CompensatedSum {
  Value high{};
  Value low{};
};

/// A change toggles receiving with its bit 0 and transmitting with its bit 1.
inline Mode changed(Mode mode, int change) {
  return static_cast<Mode>(static_cast<unsigned char>(mode) ^ static_cast<unsigned>(change));
}
/// The change that swaps uplink and downlink.
inline constexpr int kFlip = 3;

class RunningSums {
 public:
  /// The terms must outlive it. Allocates only when they need more room than any before.
  void reset(const Terms& terms, const Modes& modes);
  void set_mode(int ap, Mode mode);
  const Modes& modes() const { return modes_; }

  /// By place, padded with zeros.
  struct Totals {
    Eigen::VectorXd signal;        ///< amplitude(k, k)
    Eigen::VectorXd incoherent;    ///< all interference but the leaks
    Eigen::VectorXd interference;  ///< all of it
    Eigen::VectorXd sinr;
  };
  const Totals& totals();

  /// `column` is the place itself or one of its Terms::sources.
  double amplitude(int place, int column) const;
  /// Interference from the other transmitting APs at the APs `first`, `first` + 1, ...
  simd::Pack cross_levels(int first) const;
  /// What each of those APs adds to an uplink place's interference, through the other receiving
  /// APs, by transmitting.
  simd::Pack exposures(int first, int place) const;

  /// Entry (ap, change) is the score if that AP alone made that change. With `flips_only`, only
  /// the column kFlip is filled. Rows before `first_ap` may be left out.
  const Eigen::MatrixXd& score_changes(const Utility& utility, bool flips_only, int first_ap = 0);

 private:
  using Sum = CompensatedSum<double>;
  using PackSum = CompensatedSum<simd::Pack>;

  void rebuild();
  void add_terms(int ap, Places places, double sign);
  void add_receiver(int ap, double sign);
  void add_transmitter(int ap, double sign);
  simd::Pack cross_terms(int first, int place, simd::Pack transmitting) const;
  struct Toggled;
  Toggled toggled(int first, int place, simd::Pack sign) const;
  simd::Pack uplink_score(const Utility& utility, int first, Mode change) const;
  simd::Pack downlink_score(const Utility& utility, int first, bool toggles) const;
  int pair_index(int place, int column) const { return first_pair_[place] + column; }

  const Terms* terms_ = nullptr;
  Modes modes_;
  Eigen::VectorXd receiving_, transmitting_;  // 1 or 0 per AP
  Eigen::VectorXd self_coupling_;
  int changes_since_rebuild_ = 0;

  std::vector<int> first_pair_;
  std::vector<Sum> signal_, amplitude_, noncoherent_;
  std::vector<int>
      num_serving_;  // APs with a signal term; where none is left the SINR is exactly 0
  std::vector<PackSum> cross_level_, exposure_;

  bool totals_are_stale_ = true;
  std::vector<Sum> cross_;
  Totals totals_;
  Eigen::MatrixXd scores_;
};

}  // namespace cfduplex
