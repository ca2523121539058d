#pragma once

#include <vector>

#include "drop/layout.hpp"
#include "drop/propagation/model.hpp"
#include "drop/propagation/path_loss.hpp"
#include "drop/propagation/shadowing.hpp"

namespace cfduplex {

/// One function of the horizontal distance for all links. Only AP-UE links have shadowing, and
/// their Rician factor falls with distance.
class OneLawGains final : public LinkGains {
 public:
  OneLawGains(const PathLoss::Law& law, const Shadowing::Rule& shadowing,
              const Propagation& propagation, const Layout& layout);

  void draw_gains(const PlacedDrop& placed, Eigen::MatrixXd& gain) override;
  void draw_rician_factors(const PlacedDrop& placed, Eigen::MatrixXd& factor) override;
  void draw_ap_ap(const PlacedDrop& placed, double residual, Eigen::MatrixXd& gain) override;
  void draw_ue_ue(const PlacedDrop& placed, double residual, const Flags& senders,
                  Eigen::MatrixXd& gain) override;
  double typical_gain(double distance_m) const override;

 private:
  void fill_cross_link(const Positions& nodes, double residual, const Flags& senders,
                       Eigen::MatrixXd& gain);

  Metric metric_;
  double height_m_;
  PathLoss path_loss_;
  Shadowing shadowing_;
  std::vector<int> senders_;
};

/// Sets `factor`, which has its size, to 10^(1.3 − 0.003 distance / m).
void rician_factors_by_distance(const Positions& aps, const Positions& ues, double height_m,
                                const Metric& metric, Eigen::MatrixXd& factor);

}  // namespace cfduplex
