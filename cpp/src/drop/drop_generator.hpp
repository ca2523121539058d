#pragma once

#include <cstdint>
#include <vector>

#include "cfduplex/simulate.hpp"
#include "drop/clusters.hpp"
#include "drop/layout.hpp"
#include "drop/path_loss.hpp"
#include "drop/shadowing.hpp"

namespace cfduplex {

/// Draws positions, traffic and gains: all of a network but its pilots.
class DropGenerator {
 public:
  /// The scenario must outlive it. Unless `complete`, ue_ue_gain is right only in the columns
  /// that the SE depends on, those of uplink UEs.
  DropGenerator(const Scenario& scenario, bool complete);

  /// Pass the same `result` each time: what is alike in all drops is written only once.
  void generate(std::uint64_t seed, std::uint64_t drop, const Poll& poll, Drop& result);

 private:
  void allocate(Drop& result) const;
  void reset_settings(Network& network) const;
  template <class IsNeeded>
  void fill_cross_link(const CrossLink& link, const Positions& nodes, IsNeeded is_needed,
                       Eigen::MatrixXd& gain);

  const Scenario& scenario_;
  bool complete_;
  Metric metric_;
  PathLoss path_loss_;
  Shadowing shadowing_;
  ClusterFinder clusters_;
  std::vector<int> senders_;
};

}  // namespace cfduplex
