// The uplink SINRs on frozen moments. With amplitudes a that include √Eu, weights w, and
// d[m,k] = W[m] + Σ_n Eu[n] spread(m, k, n),
//
//   SINR(k) = (Σ w a_k)² / (Σ w² d + Σ_{n mate} (Σ w a_n)²).
//
// Either w is the filter's norm, which for MMSE falls as 1 / (a_k² + d), or it is the best one.
// Then the SINR is what is left of H = Σ_m a aᵀ / d, over k and its mates, once the mates are
// eliminated from H + I.
#pragma once

#include "se/frozen/link_tiles.hpp"

namespace cfduplex {

class FrozenUplink {
 public:
  /// With `rests_ues`, it keeps what is needed to let UEs rest.
  void reset(const Prepared& prepared, const LinkForm& form, bool rests_ues);
  void store(int ap, ApMoments& moments);

  /// Which UEs take part, and what they add to d in each tile.
  struct Load {
    Packs awake, levels;
  };
  /// Unless `modes` is null, only for the APs that receive in them.
  void find_load(const Eigen::VectorXd& awake, const Modes* modes, Load& load) const;
  /// Sets the first entries of `sinr`.
  void evaluate(const Modes& modes, const Load& load, const Eigen::VectorXd& white, double* sinr);

 private:
  enum Row { kAmplitude, kNorm, kLevel, kFirstLeak };
  int tile_rows() const { return kFirstLeak + tiles_.num_leaks(); }
  template <int Leaks>
  void combine_equally(const Modes& modes, const Load& load, const double* white, double* sinr);
  template <int Leaks>
  void combine_optimally(const Modes& modes, const Load& load, const double* white, double* sinr);
  simd::Pack mates_awake(const Load& load, int run, int leak) const;

  const Network* network_ = nullptr;
  bool weighs_aps_ = false;
  bool is_mmse_ = false;
  bool keeps_spreads_ = false;
  LinkTiles tiles_;
  Eigen::VectorXd powers_, roots_, row_;  // Eu and √Eu by UE
  Packs rows_;
  Packs spreads_;  // With keeps_spreads_, Eu × spread by tile and UE
  Packs pooled_;   // Otherwise by AP and run: each UE's share of the levels
  Packs sums_;
};

}  // namespace cfduplex
