// The moments of each working AP, and the weights with which the APs' uplink signals are added.
// Both hold for the powers that they were made for; a closed form's moments hold for any.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "moments/link_moments.hpp"
#include "se/closed_form/lsfd_system.hpp"
#include "se/prepared.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

/// Limit, unless the moments are a product, on working APs × (UEs of a direction)².
inline constexpr std::size_t kMaxBeamTerms = 1 << 24;

class LinkTable {
 public:
  /// An AP that decodes an uplink UE.
  struct Branch {
    int ap = 0;
    int own = 0;                  ///< The UE's index in that AP's moments.
    std::complex<double> weight;  ///< Of its filter at norm 1. A UE's weights have norm 1 too.
  };

  /// At the present powers of `network`, which has a dl_allocation. The arguments must outlive its
  /// use, and the network's powers may change in the meantime.
  void reset(const Network& network, const Estimates& estimates, const Modes& modes,
             const EvaluationOptions& options, const Poll& poll);
  /// Follows a change of the powers.
  void renew_uplink();

  const Network& network() const { return *prepared_.network; }
  const UeOrder& order() const { return prepared_.order; }
  bool is_product() const { return form_.is_product; }
  /// Whether its filters follow the powers.
  bool is_sampled() const { return form_.is_mmse; }
  /// It serves nobody unless the AP works in that direction.
  ApMoments& moments(bool is_uplink, int ap) { return (is_uplink ? uplink_ : downlink_)[ap]; }
  const std::vector<Branch>& branches(int place) const { return branches_[place]; }

 private:
  LinkSource& open();
  void load(LinkSource& source, bool is_uplink);
  void find_white_levels();
  void list_branches();
  void find_known_powers(int place);
  void weigh_optimally(int place);
  void weigh_uplink();

  const Modes* modes_ = nullptr;
  const Poll* poll_ = nullptr;
  EvaluationOptions options_;
  Prepared prepared_;
  Workspaces workspaces_;
  LinkForm form_;
  Slot slot_;
  std::vector<std::uint8_t> is_new_;
  std::vector<ApMoments> uplink_, downlink_;
  std::vector<std::vector<Branch>> branches_;
  Eigen::VectorXd white_;         // W / N0, by AP
  Eigen::VectorXd known_powers_;  // By place: Eu of the UEs that the weights allow for, else 0
  Eigen::VectorXd whitening_;     // By branch
  LsfdSystem<std::complex<double>> system_;
};

}  // namespace cfduplex
