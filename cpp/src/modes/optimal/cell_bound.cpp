#include "modes/optimal/cell_bound.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

namespace {

/// Planes are raised by this share of the terms that went into them.
constexpr double kPlaneRounding = 1e-13;
/// Below this SINR the products in a plane could underflow, so the cap stands in for it.
constexpr double kLeastPlaneSinr = 1e-100;

Pack magnitude_of(Pack value) { return simd::max(value, -value); }

/// log(1 + S²/D) ≤ height + per_signal × (S − its lowest) − per_cost × (D − its lowest)
struct RatePlane {
  double per_signal, per_cost, height;
};

/// Parallel to the tangent in S and to the secant in D, at the guess of S.
template <class Range>
RatePlane rate_plane(const Range& signal, const Range& interference, double cap) {
  const double power = signal.guess * signal.guess;
  const double per_signal = 2 * signal.guess / (interference.guess + power);
  const double least = std::max(interference.low, power / cap);
  const double span = std::max(interference.high - least, 1e-6 * least);
  const double per_cost = std::log1p(power / least * (span / (least + span + power))) / span;

  // At constant D the only local maximum in S is where 2 S / (D + S²) falls to per_signal.
  const auto peak = [&](double level, double highest) {
    const double root = std::sqrt(std::max(1 - per_signal * per_signal * level, 0.0));
    return std::max(signal.low, std::min((1 + root) / per_signal, highest));
  };
  const double low = interference.low;
  const double high = interference.high;
  const double corner = std::min(signal.high, std::sqrt(cap * low));
  const double last = std::max(low, signal.high * signal.high / cap);
  const std::array<double, simd::kPadding> signals{signal.low,  peak(high, signal.high),
                                                   signal.low,  peak(low, corner),
                                                   corner,      signal.high,
                                                   signal.high, signal.high};
  const std::array<double, simd::kPadding> levels{high, high, low, low, low, last, last, last};
  Pack height = simd::broadcast(-HUGE_VAL);
  for (int point = 0; point < simd::kPadding; point += kLanes) {
    const Pack amplitude = load(&signals[point]);
    const Pack level = load(&levels[point]);
    const Pack sinr = level > 0.0 ? amplitude * amplitude / level : simd::broadcast(cap);
    height = simd::max(height, simd::log1p(sinr) - per_signal * (amplitude - signal.low) +
                                   per_cost * (level - low));
  }
  return {per_signal, per_cost, simd::largest(height)};
}

}  // namespace

void CellBound::sort_marks(const NodeTerms& terms, int place, const double* marks) {
  for (std::vector<int>* rows : {&on_, &off_, &likely_on_, &likely_off_}) rows->clear();
  for (int row = 0; terms.has_cross_link(place) && row < terms.num_free(); ++row) {
    if (!std::isinf(marks[row])) continue;
    (marks[row] == kCellOn ? on_ : off_).push_back(row);
    (is_likely(terms.point(row, place)) ? likely_on_ : likely_off_).push_back(row);
  }
}

/// Everything but the leaks. An AP-AP pair with a marked row is linear in the other row, so it
/// leaves the tangent and counts exactly.
void CellBound::sum_rows(const NodeTerms& terms, int place, const double* marks) {
  const double* pickup = &terms.pickup(0, place);
  Pack low{}, guess{}, high{}, certain{}, constant{}, unavoidable{}, magnitude{};
  for (int row = 0; row < terms.num_rows(); row += kLanes) {
    const auto from = [&](const std::vector<int>& transmitters) {
      Pack level{};
      for (const int other : transmitters) level += load(&terms.coupling(row, other));
      return load(pickup + row) * level;
    };
    const auto into = [&](const std::vector<int>& receivers) {
      Pack total{};
      for (const int other : receivers) {
        total += pickup[other] * load(&terms.coupling_transposed(row, other));
      }
      return total;
    };
    const Pack mark = load(marks + row);
    const Pack open = magnitude_of(mark) == kCellOn ? Pack{} : simd::broadcast(1);
    const Pack point = load(&terms.point(row, place));
    const Pack signal = load(&terms.signal(row, place));
    const Pack on_cost = load(&terms.on_cost(row, place)) + from(off_);
    const Pack plain_off_cost = load(&terms.off_cost(row, place));
    const Pack off_cost = plain_off_cost + into(on_);
    const Pack whole_tangent = load(&terms.cross_tangent(row, place));
    const Pack tangent = whole_tangent + (is_likely(point) ? -from(likely_off_) : into(likely_on_));
    const Pack width = open * (on_cost + off_cost + magnitude_of(tangent));

    low += mark == kCellOn ? signal : Pack{};
    guess += open * point * signal;
    high += open * signal;
    certain += mark == kCellOn ? on_cost : (1.0 - open) * plain_off_cost;
    constant += open * off_cost;
    unavoidable += open * simd::min(on_cost, off_cost);
    magnitude += width + open * magnitude_of(whole_tangent);
    simd::store(&is_open_[row], open);
    simd::store(&cost_[row], open * (on_cost - off_cost + tangent));
    simd::store(&width_[row], width);
  }
  signal_.low = terms.fixed_signal[place] + simd::sum(low);
  signal_.high = signal_.low + simd::sum(high);
  // A tangent at S = 0 would be flat.
  signal_.guess = signal_.low + std::max(simd::sum(guess), 0.1 * simd::sum(high));
  certain_ = terms.fixed_interference[place] + simd::sum(certain);
  constant_ = certain_ + simd::sum(constant);
  unavoidable_ = simd::sum(unavoidable);
  magnitude_ = certain_ + simd::sum(magnitude);
}

void CellBound::add_leak(const NodeTerms& terms, int place, int column, const double* marks) {
  const double* leaks = &terms.leak(0, column);
  Pack marked{}, guessed{}, falls{}, rises{};
  for (int row = 0; row < terms.num_rows(); row += kLanes) {
    const Pack leak = load(&is_open_[row]) * load(leaks + row);
    marked += load(marks + row) == kCellOn ? load(leaks + row) : Pack{};
    guessed += leak * load(&terms.point(row, place));
    falls += simd::min(leak, Pack{});
    rises += simd::max(leak, Pack{});
  }
  const double base = terms.fixed_leak[column] + simd::sum(marked);
  const double guess = base + simd::sum(guessed);
  const double least = std::max({0.0, base + simd::sum(falls), -base - simd::sum(rises)});
  certain_ += least * least;
  constant_ += guess * (2 * base - guess);
  magnitude_ += 3 * std::abs(guess) * (std::abs(base) + simd::sum(rises - falls));
  for (int row = 0; row < terms.num_rows(); row += kLanes) {
    const Pack leak = load(&is_open_[row]) * load(leaks + row);
    const Pack change = 2 * guess * leak;
    simd::store(&cost_[row], load(&cost_[row]) + change);
    simd::store(&width_[row], load(&width_[row]) + magnitude_of(change) + leak * leak);
  }
}

/// The best prefix of the open rows, as in node_bound.hpp.
double CellBound::highest_sinr(const NodeTerms& terms, int place) const {
  double signal = signal_.low;
  double interference = certain_;
  double highest = sinr_of(signal, interference);
  for (int rank = 0; rank < terms.num_free(); ++rank) {
    const int row = terms.ranking(rank, place);
    signal += is_open_[row] * terms.signal(row, place);
    interference += is_open_[row] * terms.on_cost(row, place);
    highest = std::max(highest, sinr_of(signal, interference));
  }
  return highest * (1 + kPlaneRounding);
}

/// Of the highest of the lower bounds on D.
CellBound::Range CellBound::interference_range(const NodeTerms& terms, int place,
                                               double cap) const {
  Pack guess{};
  Pack rises{};
  for (int row = 0; row < terms.num_rows(); row += kLanes) {
    guess += load(&cost_[row]) * load(&terms.point(row, place));
    rises += simd::max(load(&cost_[row]), Pack{});
  }
  const auto at_least = [&](double level, double signal) {
    return std::max({level, certain_ + unavoidable_, signal * signal / cap});
  };
  return {at_least(0, signal_.low), at_least(constant_ + simd::sum(guess), signal_.guess),
          at_least(constant_ + simd::sum(rises), signal_.high)};
}

CellBound::Plane CellBound::fill(const NodeTerms& terms, const Utility& utility, int place,
                                 double* slopes) {
  for (Eigen::VectorXd* by_row : {&is_open_, &cost_, &width_}) by_row->resize(terms.num_rows());
  sort_marks(terms, place, slopes);
  sum_rows(terms, place, slopes);
  for (int column = terms.first_leak[place]; column < terms.first_leak[place + 1]; ++column) {
    add_leak(terms, place, column, slopes);
  }
  const double cap = highest_sinr(terms, place);
  const Range interference = interference_range(terms, place, cap);
  const RatePlane rate = rate_plane(signal_, interference, cap);

  const double sinr = sinr_of(signal_.guess, interference.guess);
  const Pack sinrs = simd::generate([&](int lane) { return lane == 0 ? sinr : cap; });
  const Pack scores = utility.weights()[place] * utility.of(sinrs);
  const double log_slope = utility.weights()[place] * utility.slope(sinrs)[0];
  const double per_nat = log_slope * (1 + sinr) / sinr;
  const double height = rate.height + rate.per_cost * (interference.low - constant_);
  const double rounding = kPlaneRounding * per_nat *
                          (rate.per_signal * signal_.high +
                           rate.per_cost * (magnitude_ + interference.high) + std::abs(height));
  Plane plane{scores[0] + per_nat * (height - std::log1p(sinr)) + rounding, scores[1]};
  const bool is_sloped = sinr > kLeastPlaneSinr && per_nat > 0 && std::isfinite(plane.intercept);
  if (!is_sloped) plane.intercept = plane.cap;

  for (int row = 0; row < terms.num_rows(); row += kLanes) {
    const Pack signal = load(&is_open_[row]) * load(&terms.signal(row, place));
    const Pack slope = per_nat * (rate.per_signal * signal - rate.per_cost * load(&cost_[row]));
    const Pack width =
        log_slope * (signal / signal_.guess + load(&width_[row]) / interference.guess);
    simd::store(&width_[row], is_sloped ? width : Pack{});
    simd::store(slopes + row,
                load(&is_open_[row]) > 0.0 ? (is_sloped ? slope : Pack{}) : load(slopes + row));
  }
  const double widest = width_.maxCoeff();
  if (widest > 0) {
    plane.widest_row =
        static_cast<int>(std::find(width_.begin(), width_.end(), widest) - width_.begin());
  }
  return plane;
}

}  // namespace cfduplex
