// Statistics of the phase-aware MMSE estimates under correlated and Rician fading, with noise 1:
//
//   f = e^{iφ} h + CN(0, R)        Ψ = I + τp Σ_{n on the pilot} Ep[n] R[n] = L Lᴴ
//   f̂ = e^{iφ} h + A z             A = √(τp Ep) R L⁻ᴴ, and z ~ CN(0, I) is one per AP and pilot
//
// Each lane of a pack is an AP, and a link's matrix is N² packs, row by row. A Hermitian matrix X
// is kept folded, as the real matrix Re X + Im X, so that tr(X Y) is a plain dot product.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Below this a variance has lost its precision to underflow and counts as zero.
inline constexpr double kSmallestVariance = 1e-290;

struct ComplexPack {
  simd::Pack re, im;
};

/// Σ x[i] conj(y[i])
[[gnu::always_inline]] inline ComplexPack dot_with_conjugate(const ComplexPack* x,
                                                             const ComplexPack* y, int count) {
  ComplexPack sum{};
  for (int index = 0; index < count; ++index) {
    sum.re += x[index].re * y[index].re + x[index].im * y[index].im;
    sum.im += x[index].im * y[index].re - x[index].re * y[index].im;
  }
  return sum;
}

/// One link's estimate is e^{iφ} mean + factor z.
struct LinkStatistics {
  Eigen::MatrixXcd factor;  ///< A
  Eigen::MatrixXcd error;   ///< The covariance of the error, C = R − A Aᴴ.
  Eigen::VectorXcd mean;    ///< h
};

/// `first` is a multiple of kLanes, and stands for the APs `first`, `first` + 1, …
class ArrayEstimates {
 public:
  /// `gain` and `by_pilot` are those of Estimates. Sets `deviation` to √(g / N), g = E‖f̂‖².
  void update(const Network& network, const Eigen::MatrixXd& gain, const std::vector<int>& by_pilot,
              const Poll& poll, Eigen::MatrixXd& deviation);

  bool has_line_of_sight() const { return has_line_of_sight_; }
  void link(int ap, int ue, LinkStatistics& statistics) const;
  /// See Moments.
  simd::Pack spread(int first, int k, int n) const;
  ComplexPack coherence(int first, int k, int n) const;

  int entries() const { return size_ * size_; }
  /// E f fᴴ, folded.
  const simd::Pack* channel(int first, int ue) const {
    return &channel_[at(first, ue) * entries()];
  }
  /// E f̂ f̂ᴴ / g, folded.
  const simd::Pack* beam(int first, int ue) const { return &beam_[at(first, ue) * entries()]; }
  /// ‖h‖⁴ / g: the part of trace(beam, channel) of one link that does not fluctuate.
  simd::Pack steady(int first, int ue) const { return scalars_[at(first, ue)].steady; }

  /// tr(X Y) of folded matrices.
  simd::Pack trace(const simd::Pack* x, const simd::Pack* y) const {
    simd::Pack sum{};
    for (int entry = 0; entry < entries(); ++entry) sum += x[entry] * y[entry];
    return sum;
  }
  void add(simd::Pack weight, const simd::Pack* matrix, simd::Pack* sum) const {
    for (int entry = 0; entry < entries(); ++entry) sum[entry] += weight * matrix[entry];
  }

 private:
  struct Scalars {
    simd::Pack power;         // g
    simd::Pack inverse_root;  // 1 / √g, or 0
    simd::Pack steady;
  };

  std::size_t at(int first, int ue) const {
    return static_cast<std::size_t>(first / simd::kLanes) * num_ues_ + ue;
  }
  void load_link(const Network& network, int first, int ue, simd::Pack gain);
  void factorize_received();
  simd::Pack factorize_with(simd::Pack noise);
  void estimate_link(std::size_t link, double amplitude);

  int size_ = 0;  // N
  int num_ues_ = 0;
  bool has_line_of_sight_ = false;
  std::vector<ComplexPack> factor_;  // R at first, then A
  std::vector<ComplexPack> mean_;
  std::vector<simd::Pack> channel_, beam_;
  std::vector<Scalars> scalars_;
  std::vector<ComplexPack> received_;  // Ψ − I of one pilot
  std::vector<ComplexPack> lower_;     // L, with the reciprocals on its diagonal
};

}  // namespace cfduplex
