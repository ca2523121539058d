// The links of one direction that the clusters use. The UEs are taken in *runs* of kLanes, and an
// AP has a *tile* for each run in which it serves a UE: a few packs, with 0 in the other lanes.
#pragma once

#include <vector>

#include "moments/link_moments.hpp"
#include "se/prepared.hpp"

namespace cfduplex {

using Packs = std::vector<simd::Pack>;

inline double& lane_of(simd::Pack* packs, int index) {
  return reinterpret_cast<double*>(packs)[index];
}
inline double lane_of(const Packs& packs, int index) {
  return reinterpret_cast<const double*>(packs.data())[index];
}

class LinkTiles {
 public:
  /// Only a UE's strongest mates leak, and only with their real parts. The rest counts as spread.
  static constexpr int kMostLeaks = 3;
  /// Past this many numbers, an AP's filters share one row of spreads.
  static constexpr std::size_t kMostSpreads = std::size_t{1} << 20;

  void reset(const Prepared& prepared, bool is_uplink, bool has_leaks);

  int num_ues() const { return places_.size(); }
  int num_runs() const { return (num_ues() + simd::kLanes - 1) / simd::kLanes; }
  int num_tiles() const { return first_tile_.back(); }
  int num_leaks() const { return num_leaks_; }
  int ue(int index) const { return prepared_->order.ue[places_.begin + index]; }
  int first_tile(int ap) const { return first_tile_[ap]; }
  int run(int tile) const { return runs_[tile]; }
  /// The UE behind one of a UE's leaks, or that UE itself if it has fewer.
  int mate(int index, int leak) const { return mates_[index * kMostLeaks + leak]; }
  bool has_room_for_spreads() const { return num_links_ * num_ues() <= kMostSpreads; }

  /// The UEs' entries of `awake`, by run.
  void read(const Eigen::VectorXd& awake, Packs& runs) const;
  /// Returns a filter's own amplitude, and gives its leaks. Calls `spill(index, power)` for what
  /// they leave of the mates' amplitudes.
  template <class Spill>
  double split(ApMoments& moments, int own, double* leaks, Spill spill) const {
    const int index = moments.served[own];
    const Places group = prepared_->order.group[places_.begin + index];
    const int begin = group.begin - places_.begin;
    const std::complex<double>* amplitudes = moments.amplitudes_of(own) - begin;
    std::fill_n(leaks, num_leaks_, 0.0);
    for (int other = begin; num_leaks_ > 0 && other < begin + group.size(); ++other) {
      if (other == index) continue;
      int leak = 0;
      while (leak < num_leaks_ && mate(index, leak) != other) ++leak;
      const double real = amplitudes[other].real();
      const double imaginary = amplitudes[other].imag();
      if (leak < num_leaks_) leaks[leak] = real;
      spill(other, imaginary * imaginary + (leak < num_leaks_ ? 0 : real * real));
    }
    return amplitudes[index].real();
  }

 private:
  void list_tiles();
  void choose_mates();

  const Prepared* prepared_ = nullptr;
  Places places_;
  int num_leaks_ = 0;
  std::size_t num_links_ = 0;
  std::vector<int> first_tile_, runs_, mates_;
  std::vector<std::pair<double, int>> ranking_;
  Eigen::VectorXd served_;
};

/// Calls `kernel` with the number of leaks as a type, so that loops over them unroll.
template <class Kernel>
void with_leaks(int count, const Kernel& kernel) {
  static_assert(LinkTiles::kMostLeaks == 3);
  if (count == 0) return kernel(std::integral_constant<int, 0>());
  if (count == 1) return kernel(std::integral_constant<int, 1>());
  if (count == 2) return kernel(std::integral_constant<int, 2>());
  kernel(std::integral_constant<int, 3>());
}

}  // namespace cfduplex
