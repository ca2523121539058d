// The downlink SINRs on frozen moments. AP j spends ρ[j,q] = x[j] y[q] claim[j,q] on UE q, where
// the power rule sets x or y anew for each slot. With the amplitudes a of each beam,
//
//   SINR(k) = (Σ_j √ρ[j,k] a)² / (Σ_j Σ_q ρ[j,q] spread(j, q, k) + Σ_{q mate} (Σ_j √ρ[j,q] a)² +
//   U[k]).
#pragma once

#include "se/frozen/link_tiles.hpp"

namespace cfduplex {

class FrozenDownlink {
 public:
  /// With `rests_ues`, it keeps what is needed to let UEs rest. `form` must outlive it.
  void reset(const Prepared& prepared, const LinkForm& form, bool rests_ues);
  void store(int ap, ApMoments& moments);

  /// All of the SINRs that the APs decide.
  struct Beams {
    Packs signal, interference;  ///< By run, as powers.
    Eigen::VectorXd radiated;    ///< By AP.
  };
  void evaluate(const Slot& slot, Beams& beams);
  /// U by run.
  void find_floors(const Eigen::VectorXd& awake, Packs& floors) const;
  void write_sinr(const Beams& beams, const Packs& floors, double* sinr) const;

 private:
  enum Row { kClaim, kGain, kAmplitude, kFirstLeak };  // The amplitudes include √claim.
  int tile_rows() const { return kFirstLeak + tiles_.num_leaks(); }
  template <class Visit>
  void for_tiles_of(int ap, Visit visit) const {
    for (int tile = tiles_.first_tile(ap), end = tiles_.first_tile(ap + 1); tile < end; ++tile) {
      visit(tiles_.run(tile), &rows_[tile * tile_rows()]);
    }
  }
  double claim_of(int ap, int ue, double norm) const;
  double claimed(int ap, const Packs& factors) const;
  void share_fractionally();
  void share_commonly();
  void share_equally();
  template <int Leaks>
  void add_beams(Beams& beams);
  void add_spreads(int ap, double factor, Beams& beams) const;

  const Prepared* prepared_ = nullptr;
  const LinkForm* form_ = nullptr;
  bool keeps_spreads_ = false;
  LinkTiles tiles_;
  Packs rows_;
  Packs spreads_;                          // With keeps_spreads_, by link of a tile and run
  std::vector<std::size_t> first_spread_;  // By tile and lane
  Packs pooled_;                           // Otherwise by AP and run: the mean over its beams
  Packs cross_;                            // The UE-UE link times Eu, by uplink place and run
  std::vector<int> senders_;
  Packs factors_, first_sums_, second_sums_, third_sums_;  // y and room to find it, by run
  Packs sums_;
};

}  // namespace cfduplex
