// The moments of moments.hpp for any scheme, one AP at a time. They hold only near the slot that
// they were made for, so they serve searches and are never reported.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <vector>

#include "moments/slot.hpp"

namespace cfduplex {

/// One AP's filters in one direction, without data powers. UEs count from 0 in that direction, and
/// `own` counts those that the AP serves.
struct ApMoments {
  void resize(int num_ues, int largest_group, bool is_product_form) {
    is_product = is_product_form;
    width = num_ues;
    group_width = largest_group;
    norms.resize(served.size());
    amplitudes.resize(served.size() * group_width);
    spreads.resize((is_product ? 1 : served.size()) * width);
  }
  int num_own() const { return static_cast<int>(served.size()); }
  /// μ / √g for each UE of the pilot group.
  std::complex<double>* amplitudes_of(int own) { return amplitudes.data() + own * group_width; }
  /// t / g for each UE.
  double* spreads_of(int own) { return spreads.data() + (is_product ? 0 : own * width); }

  std::vector<int> served;
  std::vector<double> norms;  ///< √g
  double white = 1;           ///< The W that an MMSE filter was made for.
  bool is_product = false;    ///< Then all filters have the same spreads.
  std::size_t width = 0, group_width = 0;
  std::vector<std::complex<double>> amplitudes;
  std::vector<double> spreads;
};

/// How the downlink powers come about (docs/mmse.md).
enum class PowerRule {
  kLocal,        ///< Each AP shares out its own budget.
  kFractional,   ///< One factor for each UE's centralized precoder, by the book's rule.
  kCommon,       ///< One factor for all precoders of RZF.
  kEqualShares,  ///< Each precoder stays within an equal share of each of its APs' budgets.
};

/// What is alike at all APs.
struct LinkForm {
  bool is_product = false;  ///< As in ApMoments.
  bool weighs_aps = false;  ///< The uplink is combined optimally over the APs.
  bool has_leaks = true;    ///< Otherwise the amplitudes of mates are 0.
  bool is_mmse = false;     ///< An uplink filter shrinks as its AP hears more.
  PowerRule power_rule = PowerRule::kLocal;
  double inverse_loading = 0;  ///< With kCommon: 1 / ξ.
};

class LinkSource {
 public:
  LinkSource() = default;
  LinkSource(const LinkSource&) = delete;
  LinkSource& operator=(const LinkSource&) = delete;
  virtual ~LinkSource() = default;

  /// Renews one direction for a slot in which the APs hear `white`, their noise and the AP-AP link.
  /// Sets `is_new` for each AP whose moments that changes, and at first for all.
  virtual void adapt(bool is_uplink, const Slot& slot, const Eigen::VectorXd& white,
                     std::vector<std::uint8_t>& is_new) = 0;
  /// For the direction that was renewed last, and fastest in rising order of the APs.
  virtual void load(int ap, ApMoments& moments) = 0;

  LinkForm form;
};

}  // namespace cfduplex
