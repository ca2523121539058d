#pragma once

#include <Eigen/Core>

#include "drop/layout.hpp"
#include "drop/propagation/model.hpp"
#include "drop/propagation/normal_field.hpp"

namespace cfduplex {

/// Log-normal shadowing of the AP-UE links, with one deviation.
class Shadowing {
 public:
  enum class Correlation {
    kNone,
    kBetweenUes,  ///< Each AP has its own field over the UEs.
    kByNode,      ///< Half the variance is a field over the APs, and half one over the UEs.
  };
  struct Rule {
    double deviation_db;
    Correlation correlation;
    double half_distance_m;  ///< Over which the correlation halves.
    double absent_within_m;  ///< 0: every link has it.
  };

  /// What `propagation` sets replaces that part of the rule.
  Shadowing(const Rule& rule, const Propagation& propagation, const Layout& layout);

  /// Multiplies `gain` by one draw.
  void apply(const PlacedDrop& placed, Eigen::MatrixXd& gain);

 private:
  void draw_by_node(const PlacedDrop& placed);
  void spare_near_links(const Positions& aps, const Positions& ues);

  Rule rule_;
  bool aps_move_;
  Metric metric_;
  NormalField ap_field_, ue_field_;
  Eigen::MatrixXd at_aps_, at_ues_, at_links_;
};

}  // namespace cfduplex
