// Two ways for the greedy scheduler to score one candidate AP per lane against the present state.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "se/closed_form/terms.hpp"
#include "se/utility.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// The sums of one direction's UEs over the APs that are on, in chunks that a rule takes whole.
struct alignas(64) UeChunk {
  static constexpr int kSize = 16;
  using Values = std::array<double, kSize>;

  Values signal{}, interference{}, weight{};
  // What a rule derives from those in each step
  Values floored{}, present{};
  double inverse_product = 0;
};
using GreedySums = std::vector<UeChunk>;

/// The unweighted sum SE, as the factor by which Π (1 + SINR) grows. It needs no logarithm and
/// only one division per chunk, and dividing by the present product keeps it near 1.
class ProductRule {
 public:
  /// A first AP that gains less would drown in the rounding of 1 + SINR.
  static constexpr double kLowestFirstScore = 1 + 1e-6;
  static constexpr double kNoChange = 1;

  static void prepare(const Utility& /*utility*/, UeChunk& chunk) {
    // Keeps a chunk's product above underflow, and changes no SINR by more than this.
    constexpr double kFloor = 0x1p-60;
    simd::Pack top = simd::broadcast(1);
    simd::Pack bottom = top;
    for (int ue = 0; ue < UeChunk::kSize; ue += simd::kLanes) {
      const simd::Pack signal = simd::load(&chunk.signal[ue]);
      const simd::Pack floored = simd::load(&chunk.interference[ue]) + kFloor;
      const simd::Pack total = floored + signal * signal;
      simd::store(&chunk.floored[ue], floored);
      simd::store(&chunk.present[ue], total);
      top *= total;
      bottom *= floored;
    }
    chunk.inverse_product = simd::product(bottom / top);
  }
  static simd::Pack combine(simd::Pack a, simd::Pack b) { return a * b; }
  static double inverse(double score) { return 1 / score; }
  /// A lower bound on the gain in nats, if that is positive.
  static double nats_at_least(double score) {
    return score > 1 ? 2 * (score - 1) / (score + 1) : 0;
  }

  explicit ProductRule(const Utility& /*utility*/) {}

  void add(const UeChunk& /*chunk*/, int ue, simd::Pack signal, simd::Pack interference) {
    multiply(ue, interference + signal * signal, interference);
  }
  void add_interference(const UeChunk& chunk, int ue, simd::Pack extra) {
    multiply(ue, chunk.present[ue] + extra, chunk.floored[ue] + extra);
  }
  void end_chunk(const UeChunk& chunk) {
    score_ *= chunk.inverse_product * ((top_[0] * top_[1]) / (bottom_[0] * bottom_[1]));
  }
  simd::Pack score() const { return score_; }

 private:
  // Two running products, so that a multiplication need not wait for the one before.
  void multiply(int ue, simd::Pack top, simd::Pack bottom) {
    top_[ue % 2] = ue < 2 ? top : top_[ue % 2] * top;
    bottom_[ue % 2] = ue < 2 ? bottom : bottom_[ue % 2] * bottom;
  }

  std::array<simd::Pack, 2> top_{}, bottom_{};
  simd::Pack score_ = simd::broadcast(1);
};

/// Any objective at any scale, as the change in its score.
class UtilityRule {
 public:
  static constexpr double kLowestFirstScore = -HUGE_VAL;
  static constexpr double kNoChange = 0;

  static void prepare(const Utility& utility, UeChunk& chunk) {
    chunk.floored = chunk.interference;
    for (int ue = 0; ue < UeChunk::kSize; ue += simd::kLanes) {
      simd::store(&chunk.present[ue], utility.of(sinr(simd::load(&chunk.signal[ue]),
                                                      simd::load(&chunk.interference[ue]))));
    }
  }
  static simd::Pack combine(simd::Pack a, simd::Pack b) { return a + b; }
  static double inverse(double score) { return -score; }
  static double nats_at_least(double score) { return score; }

  explicit UtilityRule(const Utility& utility) : utility_(utility) {}

  void add(const UeChunk& chunk, int ue, simd::Pack signal, simd::Pack interference) {
    score_ += chunk.weight[ue] * (utility_.of(sinr(signal, interference)) - chunk.present[ue]);
  }
  void add_interference(const UeChunk& chunk, int ue, simd::Pack extra) {
    add(chunk, ue, simd::broadcast(chunk.signal[ue]), chunk.floored[ue] + extra);
  }
  void end_chunk(const UeChunk& /*chunk*/) {}
  simd::Pack score() const { return score_; }

 private:
  static simd::Pack sinr(simd::Pack signal, simd::Pack interference) {
    return simd::ratio_or_zero(signal * signal, interference);
  }

  const Utility& utility_;
  simd::Pack score_{};
};

}  // namespace cfduplex
