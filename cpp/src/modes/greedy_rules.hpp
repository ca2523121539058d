// Two ways for the greedy scheduler to score one candidate AP per lane against the present state.
#pragma once

#include <algorithm>

#include "modes/greedy.hpp"

namespace cfduplex {

/// UEs whose factors are multiplied before one division.
inline constexpr int kChunk = 16;

/// The unweighted sum SE, as the factor by which Π (1 + SINR) grows. It needs no logarithm and
/// only one division per chunk, and dividing by the present product keeps it near 1.
class ProductRule {
 public:
  /// A first AP that gains less would drown in the rounding of 1 + SINR.
  static constexpr double kLowestFirstScore = 1 + 1e-6;

  static void prepare(const Utility& /*utility*/, Greedy::Side& side) {
    // Keeps a chunk's product above underflow, and changes no SINR by more than this.
    constexpr double kFloor = 0x1p-60;
    for (int first = 0; first < side.slots.size(); first += kChunk) {
      simd::Pack inverse = simd::broadcast(1);
      for (int ue = first; ue < first + kChunk; ue += simd::kLanes) {
        const simd::Pack signal = simd::load(&side.signal[ue]);
        const simd::Pack floored = simd::load(&side.interference[ue]) + kFloor;
        const simd::Pack total = floored + signal * signal;
        simd::store(&side.floored[ue], floored);
        simd::store(&side.total[ue], total);
        inverse *= floored / total;
      }
      side.present[first] = simd::product(inverse);
    }
  }
  static simd::Pack combine(simd::Pack a, simd::Pack b) { return a * b; }

  ProductRule(const Utility& /*utility*/, const Greedy::Side& side) : side_(side) {}

  void add(int /*ue*/, simd::Pack signal, simd::Pack interference) {
    top_ *= interference + signal * signal;
    bottom_ *= interference;
  }
  void add_interference(int ue, simd::Pack extra) {
    top_ *= side_.total[ue] + extra;
    bottom_ *= side_.floored[ue] + extra;
  }
  void end_chunk(int first) {
    score_ *= top_ / bottom_ * side_.present[first];
    top_ = bottom_ = simd::broadcast(1);
  }
  simd::Pack score() const { return score_; }

 private:
  const Greedy::Side& side_;
  simd::Pack top_ = simd::broadcast(1), bottom_ = top_, score_ = top_;
};

/// Any objective at any scale, as the change in its score.
class UtilityRule {
 public:
  static constexpr double kLowestFirstScore = -HUGE_VAL;

  static void prepare(const Utility& utility, Greedy::Side& side) {
    for (int ue = 0; ue < side.slots.size(); ue += simd::kLanes) {
      const simd::Pack interference = simd::load(&side.interference[ue]);
      simd::store(&side.floored[ue], interference);
      simd::store(&side.present[ue], utility.of(sinr(simd::load(&side.signal[ue]), interference)));
    }
  }
  static simd::Pack combine(simd::Pack a, simd::Pack b) { return a + b; }

  UtilityRule(const Utility& utility, const Greedy::Side& side) : utility_(utility), side_(side) {}

  void add(int ue, simd::Pack signal, simd::Pack interference) {
    score_ += utility_.weights()[side_.slots.begin + ue] *
              (utility_.of(sinr(signal, interference)) - side_.present[ue]);
  }
  void add_interference(int ue, simd::Pack extra) {
    add(ue, simd::broadcast(side_.signal[ue]), side_.floored[ue] + extra);
  }
  void end_chunk(int /*first*/) {}
  simd::Pack score() const { return score_; }

 private:
  static simd::Pack sinr(simd::Pack signal, simd::Pack interference) {
    return simd::ratio_or_zero(signal * signal, interference);
  }

  const Utility& utility_;
  const Greedy::Side& side_;
  simd::Pack score_{};
};

}  // namespace cfduplex
