#pragma once

#include <vector>

#include "cfduplex/poll.hpp"
#include "se/mmse/filter.hpp"

namespace cfduplex::mmse {

/// Each AP's part of BᴴB, held as the Gram matrix ZᴴZ over the pilots. An entry for two UEs is then
/// two real factors times the entry for their pilots, however many antennas the AP has.
class PilotGrams {
 public:
  /// With more pilots the matrices leave the cache, and products of B itself are faster.
  static constexpr int kMaxPilots = 48;

  /// The filter's UEs must be in rising order, which is that of their pilots. `scales` holds B / Z
  /// AP by AP. The link and the filter must outlive the calls below.
  void prepare(const Link& link, const Filter& filter, const std::vector<double>& scales);
  /// Writes BᴴB on and above the diagonal, for the realizations from `first` on.
  void sum(int first, bool traces_follow, const View& out, const Poll& poll);
  /// After sum(): for each AP, the trace of its part times a Hermitian matrix, of whose conjugate
  /// `square` is the upper triangle.
  void traces(const View& square, Pack* out, const Poll& poll);

 private:
  static constexpr int kChunk = 4;  // APs whose matrices are interleaved and used in one pass

  int num_chunks() const { return (filter_->num_aps() + kChunk - 1) / kChunk; }
  const double* scales(int chunk) const { return &scales_[chunk * kChunk * pilots_.size()]; }
  View place(int chunk) const { return grams_.from(chunk * link_->fading.num_pilots, 0); }
  void draw(int chunk, const View& grams);
  void add_chunk(int chunk, const View& grams, const View& out) const;
  void trace_chunk(int chunk, const View& grams, const View& square, Pack* out) const;

  const Link* link_ = nullptr;
  const Filter* filter_ = nullptr;
  int first_ = 0;
  bool keeps_all_ = true;       // Otherwise traces() draws the matrices again.
  std::vector<double> scales_;  // by chunk, UE and AP; 0 past the last AP
  std::vector<int> pilots_;
  Buffer fading_buffer_, gram_buffer_;
  View fading_, grams_;
};

}  // namespace cfduplex::mmse
