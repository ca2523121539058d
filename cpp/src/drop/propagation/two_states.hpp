// The form that the laws of 3GPP TR 38.901 share. Each link is clear, which is to have a line of
// sight, or blocked. At f GHz and a direct distance of r metres, its loss in dB is
//
//   clear:   loss_db + per_frequency_db lg f + per_distance_db lg r
//            + beyond_breakpoint_db lg max(1, r / r at the breakpoint)
//   blocked: loss_db + per_frequency_db lg f + per_distance_db lg r + blocked_db,
//            and at least that of a clear link
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "drop/layout.hpp"
#include "drop/propagation/model.hpp"
#include "drop/propagation/normal_field.hpp"

namespace cfduplex {

struct TwoStateLaw {
  struct State {
    double loss_db, per_frequency_db, per_distance_db;
    double shadowing_db;
    double decorrelation_m;  ///< Over which the correlation of the shadowing falls to 1/e.
  };
  struct HeightEffects {
    double breakpoint_m;  ///< Horizontal.
    double blocked_db;
  };
  struct Normal {
    double mean_db, deviation_db;
  };

  State clear, blocked;
  double beyond_breakpoint_db;
  HeightEffects (*height_effects)(double higher_m, double lower_m, double carrier_ghz);
  /// From the horizontal distance.
  simd::Pack (*clear_chance)(simd::Pack distance_m);
  Normal rician_factor;  ///< Of a clear link.
};

/// Each link has the heights of its own two ends, and its own state and shadowing. A cross link is
/// the same both ways. The shadowing of one AP's links is correlated between UEs in the same state;
/// all other draws are independent.
class TwoStateGains final : public LinkGains {
 public:
  TwoStateGains(const TwoStateLaw& law, const Propagation& propagation, const Layout& layout);

  void draw_gains(const PlacedDrop& placed, Eigen::MatrixXd& gain) override;
  void draw_rician_factors(const PlacedDrop& placed, Eigen::MatrixXd& factor) override;
  void draw_ap_ap(const PlacedDrop& placed, double residual, Eigen::MatrixXd& gain) override;
  void draw_ue_ue(const PlacedDrop& placed, double residual, const Flags& senders,
                  Eigen::MatrixXd& gain) override;
  double typical_gain(double distance_m) const override;

 private:
  /// Substreams of Purpose::kLinks. Each kind of link has its states first, and then shadowing.
  enum Stream : std::uint64_t { kApUe = 0, kRician = 3, kApAp = 4, kUeUe = 6 };

  /// What the heights of a link's ends add. All logarithms here are natural.
  template <class Value>
  struct Ends {
    Value squared_height, log_squared_breakpoint, log_blocked;
  };
  struct LogGains {
    simd::Pack clear, blocked;
  };
  /// The links of one kind, in the order of their draws. Each array has room for one more pack.
  struct Links {
    Eigen::Index count = 0;
    Eigen::ArrayXd clear_chance, log_clear, log_blocked;  // From the positions
    Eigen::ArrayXd is_clear, gain;                        // Drawn

    void resize(Eigen::Index links);
  };

  Ends<double> ends_at(double one_m, double other_m) const;
  /// For the links from nodes at `heights_m` to one at `other_m`.
  void set_ends(const Eigen::VectorXd& heights_m, int count, double other_m);
  LogGains log_gains(simd::Pack squared_distance, const Ends<simd::Pack>& ends) const;
  /// Places the links from the first `count` nodes of `from` to node `index` of `to`, from `link`
  /// on.
  void place(const Positions& from, int count, const Positions& to, int index, Eigen::Index link,
             Links& links) const;
  void place_pairs(const Positions& nodes, const Eigen::VectorXd& heights_m, const Poll& poll,
                   Links& pairs);
  /// The shadowing is in units of its deviation.
  void draw(const StreamKey& key, const double* clear_shadowing, const double* blocked_shadowing,
            Links& links) const;
  void draw_field(const PlacedDrop& placed, const TwoStateLaw::State& state, std::uint64_t stream,
                  Eigen::MatrixXd& values);
  void draw_pairs(const PlacedDrop& placed, Stream stream, double residual, Links& pairs,
                  Eigen::MatrixXd& gain);

  TwoStateLaw law_;
  Metric metric_;
  double carrier_ghz_;
  Eigen::VectorXd ap_heights_m_, ue_heights_m_;  // One for all, or one for each node
  bool is_correlated_;
  bool aps_move_;
  double log_clear_, log_blocked_;  // The gains at 1 m
  NormalField field_;
  Ends<std::vector<double>> ends_;
  Links ap_ue_, ap_ap_, ue_ue_;
  Eigen::MatrixXd clear_shadowing_, blocked_shadowing_;
};

}  // namespace cfduplex
