#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "se/mmse_rzf/correlated.hpp"
#include "se/prepared.hpp"

namespace cfduplex::mmse {

enum class Direction { kUplink, kDownlink };

/// The UEs of one direction, with what MMSE processing needs of them whatever the modes are. They
/// are numbered from 0 in the order of their places, and all levels are relative to the noise.
class Side {
 public:
  /// The Prepared must outlive the side.
  void update(const Prepared& prepared, Direction direction, const Draws& draws, const Poll& poll);

  const Network& network() const { return *prepared_->network; }
  int num_ues() const { return places_.size(); }
  /// The UE's index in the network.
  int ue(int index) const { return ues_[index].ue; }
  /// The UE's column of the fading.
  int pilot(int index) const { return ues_[index].pilot; }
  /// Deviation of the estimate; in the uplink times √Eu.
  double amplitude(int ap, int index) const {
    return prepared_->estimates->deviation(ap, ue(index)) * ues_[index].root;
  }
  /// Variance of the estimation error; in the uplink times Eu. It is 0 unless is_iid(), since the
  /// errors then have directions, and `correlated` accounts for them.
  double error(int ap, int index) const { return errors_(ap, ue(index)); }
  /// The sum of error() over the UEs.
  double total_error(int ap) const { return total_errors_[ap]; }
  bool is_iid() const { return fading.is_iid; }
  bool is_uplink() const { return direction_ == Direction::kUplink; }
  /// Downlink: the noise and the UE-UE cross link.
  double floor(int index) const { return prepared_->floor[places_.begin + index]; }
  /// Whether an AP in this mode works in this direction. One without a budget cannot transmit.
  bool is_active(int ap, Mode mode) const {
    return is_uplink() ? receives(mode) : transmits(mode) && network().dl_power[ap] > 0;
  }
  /// Mean squared norm of the AP's estimates, in terms of amplitude().
  double strength(int ap) const { return strengths_[ap]; }

  /// The number of entries that draw() needs as scratch.
  int scratch_size() const { return is_iid() ? fading.size() : correlated.scratch_size(); }
  /// Writes an AP's estimates of the `wanted` UEs as columns, with each row times its scale.
  template <class Real>
  void draw(int ap, int first, const std::vector<int>& wanted, const double* row_scales,
            ComplexOf<Real>* scratch, const ViewOf<Real>& out) const;
  /// What the errors add to the loading of one of an AP's rows, beyond total_error().
  double row_error(int ap, int row) const { return is_iid() ? 0 : correlated.error_level(ap, row); }

  LaneFading fading;
  CorrelatedChannels correlated;  ///< Valid unless is_iid().

 private:
  void fill_errors();

  const Prepared* prepared_ = nullptr;
  Direction direction_ = Direction::kUplink;
  Places places_;
  std::vector<SideUe> ues_;
  Eigen::MatrixXd errors_;  // (M, K), of which the columns of the side's UEs are valid
  Eigen::VectorXd total_errors_, strengths_;
};

/// Whether all APs work as one array. A mask that is true everywhere counts as none, except that
/// with a single AP it describes one cell.
bool is_centralized(const Network& network);

/// What disturbs a receiving AP besides the estimated channels: the noise, the estimation errors
/// and the cross link from APs that radiate `power`.
double uplink_loading(const Side& uplink, int ap, const Eigen::VectorXd& power);

/// ξ / N0 for these modes. It is at least the estimates' mean squared norm over `max_ratio`, and
/// at most a value at which RZF is maximum ratio to rounding. It is 0 if no AP has anything to
/// send.
double downlink_regularization(const Side& downlink, const Modes& modes,
                               const std::optional<double>& regularization, double max_ratio);

}  // namespace cfduplex::mmse
