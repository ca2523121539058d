#pragma once

#include <cstdint>
#include <vector>

#include "lanes/single_limits.hpp"
#include "sampling/means.hpp"
#include "sampling/principal_axes.hpp"
#include "se/prepared.hpp"

namespace cfduplex::filters {

/// A loop of up to this many complex products is too short to need polling.
inline constexpr int kShortLoop = 4096;

/// A run of indices that something else owns.
struct Indices {
  const int* first = nullptr;
  int count = 0;

  int size() const { return count; }
  const int* begin() const { return first; }
  const int* end() const { return first + count; }
  int operator[](int position) const { return first[position]; }
};

/// One AP's channels to the UEs of a direction, each times √Eu: f = e^{iφ} h + A z.
struct ApChannels {
  int ap = 0;
  /// By UE: A row by row, then h, as real and imaginary parts. With i.i.d. fading, α alone.
  BothPrecisions<Reals> factors;
  /// By UE: the form of the error covariance C.
  BothPrecisions<Reals> errors;

  // Only with Direction::allows_single(), like the floats above.
  std::vector<double> strengths;  ///< By UE: E‖f‖²
  FilterLevels levels;            ///< Without an own UE and without W.
};

/// The UEs of one direction with the APs that work for them. The UEs are numbered from 0 in the
/// order of their places, so those on a pilot are neighbours. All levels are relative to the noise.
class Direction {
 public:
  /// The Prepared must outlive it. An AP without a budget does not transmit.
  void update(const Prepared& prepared, const Modes& modes, bool is_uplink, const Draws& draws);

  const Prepared& prepared() const { return *prepared_; }
  const Network& network() const { return *prepared_->network; }
  int num_ues() const { return places_.size(); }
  Indices everyone() const { return {everyone_.data(), num_ues()}; }
  /// The UE's index in the network.
  int ue(int index) const { return prepared_->order.ue[places_.begin + index]; }
  /// The UE and its mates.
  Places pilot_group(int index) const {
    const Places group = prepared_->order.group[places_.begin + index];
    return {group.begin - places_.begin, group.end - places_.begin};
  }
  int max_pilot_group() const { return max_pilot_group_; }
  /// Eu. A downlink UE's is kept above 0, at a value too small to affect any filter.
  double weight(int index) const { return weights_[index]; }
  /// Downlink: the noise and the UE-UE cross link.
  double floor(int index) const { return prepared_->floor[places_.begin + index]; }

  /// The APs that are active in this direction and serve one of its UEs.
  const std::vector<int>& aps() const { return aps_; }
  Indices served_by(int ap) const {
    return {served_.data() + served_start_[ap], served_start_[ap + 1] - served_start_[ap]};
  }
  /// Sets one flag per UE: whether it shares an AP of aps() with this one. That is S[k].
  void find_partners(int index, std::uint8_t* flags) const;

  /// The length of an estimate. With i.i.d. fading it need not exceed the number of pilots.
  int num_rows() const { return fading_.num_rows(); }
  int form_order() const { return fading_.is_iid ? 1 : num_rows(); }
  int form_size() const { return form_order() * form_order(); }

  const Draws& draws() const { return fading_.draws; }
  bool allows_single() const { return draws().allows_single; }

  void load(int ap, ApChannels& channels, const Poll& poll);
  /// Writes the estimates UE by UE, for the realizations from `first` on, times `weight`. They
  /// depend on the Draws, the AP and the realization, and not on the modes.
  template <class Real>
  void draw(const ApChannels& channels, int first, PackOf<Real> weight, ComplexOf<Real>* out);

 private:
  void list_links(const Modes& modes, bool is_uplink);
  double error_margin(double gain, double weight);
  void load_iid(ApChannels& channels);
  void load_correlated(ApChannels& channels);
  void measure(ApChannels& channels) const;
  template <class Real, class Order>
  void correlate(Order rows, const Real* factors, ComplexOf<Real>* out) const;

  const Prepared* prepared_ = nullptr;
  Places places_;
  bool has_line_of_sight_ = false;
  int max_pilot_group_ = 0;
  LaneFading fading_;
  std::vector<int> everyone_, columns_;  // a UE's column of z
  std::vector<int> pilot_starts_;        // the first UE of each column, and last the number of UEs
  std::vector<double> weights_;
  double least_weight_ = 0;  // in the downlink; else infinite
  std::vector<int> aps_, served_, served_start_;
  std::vector<std::uint8_t> serves_;  // (M, UEs) row by row; empty without a mask
  Eigen::MatrixXd error_variances_;   // with i.i.d. fading
  LinkStatistics link_;
  Eigen::MatrixXcd trial_;
  PrincipalAxes axes_;
  BothPrecisions<Complexes> gaussians_, phases_;
};

}  // namespace cfduplex::filters
