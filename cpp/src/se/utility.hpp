// A scheduling objective is a sum over UEs of a rising function of the SINR, called the score.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "cfduplex/schedule.hpp"
#include "se/prepared.hpp"
#include "support/simd.hpp"

namespace cfduplex {

class Utility {
 public:
  /// `weights` is per UE, or empty for all ones.
  void update(const Prepared& prepared, Objective objective, const Eigen::VectorXd& weights) {
    const UeOrder& order = prepared.order;
    is_proportional_ = objective == Objective::kProportional;
    is_weighted_ = weights.size() != 0;
    bits_per_nat_ = prepared.network->prelog() / std::log(2.0);
    // Room to load a full pack from any place.
    weights_.setZero(order.num_places() + simd::kPadding);
    for (int place = 0; place < order.num_places(); ++place) {
      weights_[place] = weights.size() == 0 ? 1 : weights[order.ue[place]];
    }
  }

  /// Multiplies the weights of these places.
  void scale(Places places, double factor) {
    is_weighted_ = true;
    weights_.segment(places.begin, places.size()) *= factor;
  }

  /// Whether it is the unweighted sum SE, which needs no logarithm per UE.
  bool is_plain() const { return !is_proportional_ && !is_weighted_; }
  bool is_proportional() const { return is_proportional_; }
  /// By place, and 0 past the last.
  const Eigen::VectorXd& weights() const { return weights_; }

  /// The score of a UE with weight 1.
  simd::Pack of(simd::Pack sinr) const {
    const simd::Pack nats = simd::log1p(sinr);
    return is_proportional_ ? simd::log(bits_per_nat_ * nats + kSeFloor) : nats;
  }
  /// The derivative of of() with respect to log(sinr).
  simd::Pack slope(simd::Pack sinr) const {
    const simd::Pack nats_slope = sinr / (1.0 + sinr);
    if (!is_proportional_) return nats_slope;
    return nats_slope / (simd::log1p(sinr) + kSeFloor / bits_per_nat_);
  }
  /// The derivative of of() with respect to sinr.
  simd::Pack derivative(simd::Pack sinr) const {
    if (!is_proportional_) return 1.0 / (1.0 + sinr);
    return 1.0 / ((1.0 + sinr) * (simd::log1p(sinr) + kSeFloor / bits_per_nat_));
  }
  /// Σ weight × log(1 + SINR), whatever the objective, of SINRs given by place and padded.
  double rate(const Eigen::VectorXd& sinr) const {
    // So many factors cannot overflow, under any processing.
    const Eigen::Index places_per_logarithm = (is_weighted_ ? 1 : 4) * simd::kLanes;
    simd::Pack sum{};
    for (Eigen::Index first = 0; first < sinr.size(); first += places_per_logarithm) {
      simd::Pack excess{};  // Π (1 + SINR) − 1, which keeps tiny SINRs
      const Eigen::Index end = std::min(first + places_per_logarithm, sinr.size());
      for (Eigen::Index place = first; place < end; place += simd::kLanes) {
        excess += simd::load(&sinr[place]) + excess * simd::load(&sinr[place]);
      }
      sum += simd::load(&weights_[first]) * simd::log1p(excess);
    }
    return simd::sum(sum);
  }
  /// The score of such SINRs.
  double total(const Eigen::VectorXd& sinr) const {
    if (!is_proportional_) return rate(sinr);
    simd::Pack sum{};
    for (int place = 0; place < sinr.size(); place += simd::kLanes) {
      sum += simd::load(&weights_[place]) * of(simd::load(&sinr[place]));
    }
    return simd::sum(sum);
  }

  /// Between a score and the objective's value in bit/s/Hz.
  double to_value(double score) const {
    return is_proportional_ ? std::exp(score / weights_.sum()) : bits_per_nat_ * score;
  }
  double to_score(double value) const {
    return is_proportional_ ? std::log(value) * weights_.sum() : value / bits_per_nat_;
  }
  /// A flip must pass this score: it raises the objective's value by more than rounding could.
  double worth_a_flip(double score) const { return raised_by(score, 1e-12); }
  /// The score of an objective value that is higher by a small share.
  double raised_by(double score, double share) const {
    return score + share * (is_proportional_ ? weights_.sum() : score);
  }

 private:
  bool is_proportional_ = false;
  bool is_weighted_ = false;
  double bits_per_nat_ = 0;
  Eigen::VectorXd weights_;
};

/// Adds up the scores of one candidate schedule per lane.
class ScoreSum {
 public:
  void add(const Utility& utility, int place, simd::Pack sinr) {
    if (!utility.is_plain()) {
      score_ += utility.weights()[place] * utility.of(sinr);
      return;
    }
    excess_ += sinr + excess_ * sinr;
    if (++factors_ % kFactorsPerCheck == 0 && simd::any_at_least(excess_, kLargestExcess)) flush();
  }

  simd::Pack total() {
    if (factors_ != 0) flush();
    return score_;
  }

 private:
  // No SINR exceeds M N kMaxLevel < 1e40, so the product cannot overflow between two checks.
  static constexpr unsigned kFactorsPerCheck = 4;
  static constexpr double kLargestExcess = 1e140;

  void flush() {
    score_ += simd::log1p(excess_);
    excess_ = simd::Pack{};
    factors_ = 0;
  }

  simd::Pack score_{};
  simd::Pack excess_{};  // Π (1 + SINR) − 1, which keeps tiny SINRs
  unsigned factors_ = 0;
};

/// A score must pass this to count as better than `score`, and not as rounding.
inline double clearly_above(double score) { return score + 1e-13 * std::abs(score); }

}  // namespace cfduplex
