// With i.i.d. channels AP m's rows of B are Z[m](row, pilot of k) × s[m](k), with real scales s. So
// with the Gram matrices over the pilots, Γ[m] = Z[m]ᴴZ[m], and for UEs k and n on pilots p and q,
//
//   BᴴB(k, n)  = Σ_m s[m](k) s[m](n) Γ[m](p, q)
//   ‖B[m] W‖²  = Σ_{k, n} s[m](k) s[m](n) Γ[m](p, q) W²(n, k)
//   B[m] W     = Z[m] × (for each pilot, the sum of s[m](k) × row k of W over its UEs)
//
// The APs come in chunks. The entries (k, n) of the upper triangle are listed pilot pair by pilot
// pair, so that all inner loops move straight through memory:
//
//   grams     | Γ(0,0) Γ(0,1) … Γ(P−1,P−1) of the chunk's first AP | of its second | …
//   products  | s(k) s(n) of the chunk's APs for the first entry | for the second | …
#pragma once

#include <vector>

#include "cfduplex/poll.hpp"
#include "se/mmse_rzf/filter.hpp"

namespace cfduplex::mmse {

template <class Real>
class PilotGrams {
 public:
  using Pack = PackOf<Real>;
  using Complex = ComplexOf<Real>;
  using View = ViewOf<Real>;

  /// With more pilots the matrices leave the cache, and products of B itself are faster.
  static constexpr int kMaxPilots = 48;

  /// The filter's UEs must be in rising order, which is that of their pilots. `whitening` holds
  /// D^(−1/2) for each row. The side and the filter must outlive the calls below.
  void prepare(const Side& side, const Filter& filter, const std::vector<double>& whitening);
  /// Writes BᴴB on and above the diagonal, for the realizations from `first` on.
  void sum(int first, bool traces_follow, const View& out, const Poll& poll);
  /// After sum(): multiplies each AP's part by a Hermitian matrix and takes the trace. `square` is
  /// the upper triangle of that matrix's conjugate.
  void take_traces(const View& square, const Poll& poll);
  Pack trace(int ap_index) const { return traces_[ap_index]; }
  /// After sum(): writes an AP's rows of B W, from the conjugate of W. Ask for the APs in rising
  /// order. It beats the plain product when many UEs share each pilot.
  void multiply(int ap_index, const View& inverse, const View& out);

 private:
  static constexpr int kChunk = kLanes == 8 ? 8 : 4;

  struct Entry {
    int row, column;  // of BᴴB
    int gram;         // the place of its pilots in an AP's matrix
  };

  const Real* scales(int chunk, int ue) const {
    return &scales_[(static_cast<std::size_t>(chunk) * num_ues_ + ue) * kChunk];
  }
  Complex* grams(int chunk) {
    return &grams_[chunk_size_ * (is_kept_ ? chunk : chunk % chunks_per_pass_)];
  }
  void list_entries();
  void fill_products(int chunk, int begin, int end, Real* out) const;
  void draw(int chunk);
  template <class Visit>
  void sweep(bool draws, const Poll& poll, const Visit& visit);
  void merge_pilots(int first_ap, const View& inverse);

  const Side* side_ = nullptr;
  const Filter* filter_ = nullptr;
  int first_ = 0;
  int num_ues_ = 0;
  int num_chunks_ = 0;
  std::size_t gram_step_ = 0;   // from one AP's matrix to the next
  std::size_t chunk_size_ = 0;  // entries of one chunk's matrices
  int chunks_per_pass_ = 1;     // Several, if a pass over the UE-sized matrix leaves the cache.
  bool keeps_products_ = true;
  bool keeps_all_ = true;          // Whether there is room for the matrices of all APs,
  bool is_kept_ = true;            // and whether sum() left them there.
  std::vector<int> pilot_starts_;  // the first UE of each pilot, and last the number of UEs
  std::vector<Entry> entries_;
  std::vector<Real> scales_;  // by chunk, UE and AP; 0 past the last AP
  std::vector<Real> products_;
  std::vector<Complex> fading_, grams_;
  std::vector<Complex> listed_;  // a value for each of entries_
  std::vector<Pack> traces_;
  Buffer<Real> merged_buffer_;
  View merged_;
};

}  // namespace cfduplex::mmse
