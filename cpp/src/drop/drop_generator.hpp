#pragma once

#include <cstdint>
#include <memory>

#include "cfduplex/scenario.hpp"
#include "drop/layout.hpp"
#include "drop/propagation/model.hpp"
#include "drop/site_fading.hpp"
#include "network/clusters.hpp"

namespace cfduplex {

/// Draws positions, traffic, gains and fading statistics: all of a network but its pilots.
class DropGenerator {
 public:
  /// The scenario must outlive it. Unless `complete`, ue_ue_gain is right only in the columns
  /// that the SE depends on, those of uplink UEs.
  DropGenerator(const Scenario& scenario, bool complete);

  /// Pass the same objects each time: what is alike in all drops is written only once.
  void generate(std::uint64_t seed, std::uint64_t drop, const Poll& poll, Positions& aps,
                Positions& ues, Network& network);
  /// Sets `serves` if the clusters depend on the pilots. Call it once those are assigned.
  void cluster_on_pilots(Network& network);

  /// Gives a network the settings and the shapes of the drawn ones, without drawing.
  void outline(Network& network) const;
  /// Otherwise ap_ap_gain is the same in all drops.
  bool redraws_ap_ap_gain() const {
    return scenario_.layout.random_aps || (draws_states_ && !scenario_.ap_ap.level);
  }

 private:
  std::optional<int> cluster_size() const {
    return is_cellular(scenario_.system) ? 1 : scenario_.cluster_size;
  }
  void allocate(Positions& aps, Positions& ues, Network& network) const;
  void reset_settings(Network& network) const;
  void draw_ap_ap(const PlacedDrop& placed, Network& network);
  void draw_ue_ue(const PlacedDrop& placed, Network& network);

  const Scenario& scenario_;
  bool complete_;
  bool draws_states_;
  std::unique_ptr<LinkGains> gains_;
  SiteFading fading_;
  ClusterFinder clusters_;
};

}  // namespace cfduplex
