#include "modes/optimal/ue_cells.hpp"

#include <algorithm>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

namespace {

/// Prices move on before a bound is tight, so more splits at once are mostly wasted.
constexpr int kMostSplits = 4;
// The cost of fitting a plane, in loops over the rows.
constexpr double kPlanePasses = 40;
constexpr double kLeakPasses = 3;

}  // namespace

void UeCells::reset(CellContext& context, int place, const double* prices) {
  context_ = &context;
  place_ = place;
  rows_ = context.terms.num_rows();
  prices_.assign(prices, prices + rows_);
  slopes_.assign(rows_, kCellOff);
  std::fill_n(slopes_.begin(), context.terms.num_free(), 0);
  cells_.resize(1);
  best_ = 0;
  fit_plane(0);
}

void UeCells::refresh(int cell) {
  if (cells_[cell].is_fresh) return;
  const double* slope = slopes(cell);
  Pack total{};
  for (int row = 0; row < rows_; row += kLanes) {
    const Pack value = load(slope + row);
    const Pack price = load(&prices_[row]);
    total += value == kCellOn ? price : simd::max(value + price, Pack{});
  }
  cells_[cell].value = cells_[cell].intercept + simd::sum(total);
  cells_[cell].is_fresh = true;
  context_->passes += 1;
}

/// Takes the sloped plane or the flat cap, whichever is lower at the present prices.
void UeCells::fit_plane(int cell) {
  const NodeTerms& terms = context_->terms;
  double* slope = slopes(cell);
  const CellBound::Plane plane = context_->bound.fill(terms, *context_->utility, place_, slope);
  context_->passes +=
      kPlanePasses + kLeakPasses * (terms.first_leak[place_ + 1] - terms.first_leak[place_]);
  cells_[cell] = {plane.intercept, 0, plane.widest_row, false};
  refresh(cell);
  const auto flattened = [&](int row) {
    const Pack value = load(slope + row);
    return simd::max(value, -value) == kCellOn ? value : Pack{};
  };
  Pack paid{};
  for (int row = 0; row < rows_; row += kLanes) {
    paid += flattened(row) + load(&prices_[row]) > 0.0 ? load(&prices_[row]) : Pack{};
  }
  const double flat_value = plane.cap + simd::sum(paid);
  if (cells_[cell].value <= flat_value) return;
  for (int row = 0; row < rows_; row += kLanes) simd::store(slope + row, flattened(row));
  cells_[cell] = {plane.cap, flat_value, plane.widest_row, true};
}

void UeCells::split(int cell) {
  const int row = cells_[cell].widest_row;
  const int twin = size();
  cells_.emplace_back();
  slopes_.resize(slopes_.size() + rows_);
  std::copy_n(slopes(cell), rows_, slopes(twin));
  slopes(cell)[row] = kCellOn;
  slopes(twin)[row] = kCellOff;
  fit_plane(cell);
  fit_plane(twin);
}

void UeCells::find_best() {
  refresh(best_);
  double highest = cells_[best_].value;
  for (int cell = 0; cell < size(); ++cell) {
    if (cells_[cell].value <= highest) continue;
    refresh(cell);
    if (cells_[cell].value <= highest) continue;
    highest = cells_[cell].value;
    best_ = cell;
  }
  context_->passes += 4 + 2.0 * size() / rows_;
}

double UeCells::true_value(const double* y) {
  const NodeTerms& terms = context_->terms;
  const Utility& utility = *context_->utility;
  context_->passes += 4 + (terms.first_leak[place_ + 1] - terms.first_leak[place_]) +
                      (terms.has_cross_link(place_) ? 0.4 * rows_ : 0);
  Pack paid{};
  for (int row = 0; row < rows_; row += kLanes) paid += load(y + row) * load(&prices_[row]);
  const Pack score = utility.of(simd::broadcast(terms.sinr(place_, y)));
  return utility.weights()[place_] * score[0] + simd::sum(paid);
}

double UeCells::maximize(const double* prices, double* y) {
  Pack rises{};
  for (int row = 0; row < rows_; row += kLanes) {
    rises += simd::max(load(prices + row) - load(&prices_[row]), Pack{});
    simd::store(&prices_[row], load(prices + row));
  }
  const double most_gained = simd::sum(rises);
  for (Cell& cell : cells_) {
    cell.value += most_gained;
    cell.is_fresh = false;
  }
  double reached = -HUGE_VAL;
  for (int splits = 0;; ++splits) {
    find_best();
    for (int row = 0; row < rows_; row += kLanes) {
      const Pack gain = load(slopes(best_) + row) + load(prices + row);
      simd::store(y + row, gain > 0.0 ? simd::broadcast(1) : Pack{});
    }
    if (cells_[best_].widest_row < 0 || size() >= context_->max_cells || splits == kMostSplits)
      break;
    reached = std::max(reached, true_value(y));
    if (cells_[best_].value <= reached + context_->tolerance) break;
    split(best_);
  }
  return cells_[best_].value;
}

void UeCells::add_losses(double* if_on, double* if_off) {
  for (int cell = 0; cell < size(); ++cell) refresh(cell);
  for (int row = 0; row < rows_; row += kLanes) {
    Pack least_if_on = simd::broadcast(HUGE_VAL);
    Pack least_if_off = least_if_on;
    for (int cell = 0; cell < size(); ++cell) {
      const double behind = std::max(cells_[best_].value - cells_[cell].value, 0.0);
      const Pack gain = load(slopes(cell) + row) + load(&prices_[row]);
      least_if_on = simd::min(least_if_on, behind + simd::max(-gain, Pack{}));
      least_if_off = simd::min(least_if_off, behind + simd::max(gain, Pack{}));
    }
    simd::store(if_on + row, load(if_on + row) + least_if_on);
    simd::store(if_off + row, load(if_off + row) + least_if_off);
  }
  context_->passes += 2 * size();
}

}  // namespace cfduplex
