#include "se/mmse_rzf/filter_solver.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "support/checks.hpp"

namespace cfduplex::mmse {
namespace {

constexpr std::int64_t kMaxKeptEntries = 1 << 16;  // 8 MB with 8 lanes
constexpr int kSpillRows = 32;

}  // namespace

void check_size(const Side& side, const Filter& filter) {
  if (std::min(filter.num_aps() * side.fading.num_rows(), filter.num_ues()) <= kMaxOrder) return;
  refuse("processing 'mmse' needs at most " + std::to_string(kMaxOrder) +
         " UEs per direction or as many antennas per filter, got " +
         std::to_string(filter.num_ues()) + " UEs and " +
         std::to_string(std::int64_t{filter.num_aps()} * side.fading.antennas) + " antennas");
}

template <class Real>
void FilterSolver<Real>::prepare(const Side& side, const Filter& filter) {
  side_ = &side;
  filter_ = &filter;
  ap_rows_ = side.fading.num_rows();
  const int num_rows = filter.num_aps() * ap_rows_;
  const int num_ues = filter.num_ues();
  is_ue_sized_ = num_ues <= num_rows;
  keeps_rows_ = static_cast<std::int64_t>(num_rows) * num_ues <= kMaxKeptEntries;
  chunk_aps_ = std::max(1, (num_ues <= 24 ? 8 : 48) / ap_rows_);
  const int chunk_rows = chunk_aps_ * ap_rows_;
  if (is_ue_sized_) {
    cholesky_.reset(num_ues);
    rows_ = row_buffer_.shape(keeps_rows_ ? num_rows : chunk_rows, num_ues);
  } else {
    cholesky_.reset(num_rows, num_ues);
  }
  fading_ = fading_buffer_.shape(1, side.scratch_size());
  product_ = product_buffer_.shape(std::max(chunk_rows, kSpillRows), filter.num_own);
  splits_.resize(filter.num_own);
  powers_.resize(filter.num_own);
  raised_by_ = 1;
  budget_ = RoundingBudget(kMeanCondition, side.fading.draws.realizations);
  fill_scales();
}

template <class Real>
void FilterSolver<Real>::fill_scales() {
  whitening_.clear();
  for (int index = 0; index < filter_->num_aps(); ++index) {
    for (int row = 0; row < ap_rows_; ++row) {
      const double error = raised_by_ * side_->row_error(filter_->aps[index], row);
      whitening_.push_back(1 / std::sqrt(loading(index) + error));
    }
  }
  const auto by_pilot = [&](int one, int other) { return side_->pilot(one) < side_->pilot(other); };
  uses_grams_ = side_->is_iid() && is_ue_sized_ && filter_->num_aps() > 1 &&
                side_->fading.num_pilots <= PilotGrams<Real>::kMaxPilots &&
                std::is_sorted(filter_->ues.begin(), filter_->ues.end(), by_pilot);
  if (uses_grams_) grams_.prepare(*side_, *filter_, whitening_);
}

template <class Real>
bool FilterSolver<Real>::holds(Pack weight) {
  Pack condition = simd::max(cholesky_.condition(), is_ue_sized_ ? loss_ : Pack{});
  // The antenna-sized form gets the residual by subtraction.
  for (int own = 0; !is_ue_sized_ && side_->is_uplink() && own < filter_->num_own; ++own) {
    condition = simd::max(condition, splits_[own].passed / splits_[own].residual);
  }
  if constexpr (kIsSingle<Real>) {
    return budget_.admits(weight * condition);
  } else {
    return is_precise(weight * condition) || !raise_loading();
  }
}

/// The remedy for a condition number above kMaxCondition: raises the loading by the least common
/// factor that rules one out. Returns false if there is none to be had, as after a first time.
template <class Real>
bool FilterSolver<Real>::raise_loading() {
  double trace = 0;
  for (int index = 0; index < filter_->num_aps(); ++index) {
    trace += side_->strength(filter_->aps[index]) / filter_->loading[index];
  }
  if (raised_by_ > 1 || trace <= kMaxCondition) return false;
  raised_by_ = trace / kMaxCondition;
  fill_scales();
  return true;
}

template <class Real>
void FilterSolver<Real>::draw_rows(int begin, int end, const View& rows) {
  for (int index = begin; index < end; ++index) {
    side_->draw(filter_->aps[index], first_, filter_->ues, &whitening_[index * ap_rows_],
                fading_.data, rows.from((index - begin) * ap_rows_, 0));
  }
}

template <class Real>
void FilterSolver<Real>::solve(int first, Detail detail, const Poll& poll) {
  poll();
  first_ = first;
  has_traces_ = false;
  if (is_ue_sized_) {
    solve_ue_sized(detail, poll);
  } else {
    solve_antenna_sized(detail != Detail::kSplits, poll);
  }
}

template <class Real>
void FilterSolver<Real>::sum_rows(bool with_powers, const Poll& poll) {
  const int num_ues = filter_->num_ues();
  for (int begin = 0; begin < filter_->num_aps(); begin += chunk_aps_) {
    if (!keeps_rows_) poll();
    const int end = std::min(begin + chunk_aps_, filter_->num_aps());
    const View rows = with_powers ? rows_of_chunk(begin) : rows_;
    draw_rows(begin, end, rows);
    multiplier_.product(begin == 0 ? Update::kAssign : Update::kAdd, cholesky_.gram(), rows, rows,
                        {num_ues, num_ues, (end - begin) * ap_rows_, true}, poll);
  }
}

template <class Real>
void FilterSolver<Real>::solve_ue_sized(Detail detail, const Poll& poll) {
  const bool with_powers = detail != Detail::kSplits;
  const bool shares_pilots = filter_->num_ues() >= 3 * side_->fading.num_pilots;
  const bool from_grams = uses_grams_ && (detail != Detail::kPowers || shares_pilots);
  has_rows_ = !from_grams;
  if (from_grams) {
    grams_.sum(first_, detail == Detail::kTotalPowers, cholesky_.gram(), poll);
  } else {
    sum_rows(with_powers, poll);
  }
  cholesky_.factor(true, poll);
  const int num_own = filter_->num_own;
  loss_ = Pack{};
  for (int own = 0; own < num_own; ++own) {
    splits_[own] = cholesky_.split(own);
    if constexpr (kIsSingle<Real>) loss_ = simd::max(loss_, cholesky_.loss(own, splits_[own]));
  }
  has_traces_ = from_grams && detail == Detail::kTotalPowers;
  if (has_traces_ && !allows_traces(kIsSingle<Real> ? loss_ : cholesky_.condition())) {
    uses_grams_ = false;  // for the later realizations too, which are likely to be alike
    return solve_ue_sized(detail, poll);
  }
  if (with_powers) inverse_ = cholesky_.conjugate_inverse(num_own, poll);
  if (!has_traces_) return;
  const View square = square_buffer_.shape(num_own, num_own);
  multiplier_.product(Update::kAssign, square, inverse_, inverse_,
                      {num_own, num_own, num_own, true}, poll);
  grams_.take_traces(square, poll);
}

// With I + BBᴴ = UᴴU and Y = U⁻ᴴB: T = YᴴY and B W = U⁻¹Y.
template <class Real>
void FilterSolver<Real>::solve_antenna_sized(bool with_powers, const Poll& poll) {
  const int num_rows = filter_->num_aps() * ap_rows_;
  const View rows = cholesky_.right_sides();
  draw_rows(0, filter_->num_aps(), rows);
  // Transposed factors give the conjugate of BBᴴ.
  const View gram = cholesky_.gram();
  multiplier_.product(Update::kAssign, gram, rows.transposed(), rows.transposed(),
                      {num_rows, num_rows, filter_->num_ues(), true}, poll);
  for (int row = 0; row < num_rows; ++row) {
    for (int column = row + 1; column < num_rows; ++column) gram(row, column).imag *= -1;
  }
  cholesky_.factor(with_powers, poll);
  column_powers(rows, num_rows, filter_->num_own, powers_.data());
  for (int own = 0; own < filter_->num_own; ++own) {
    splits_[own] = {powers_[own], simd::max(1 - powers_[own], splat<Real>(1e-16))};
  }
}

template <class Real>
const PackOf<Real>* FilterSolver<Real>::ap_powers(int index, const Poll& poll) {
  const int num_own = filter_->num_own;
  const int place = index % chunk_aps_;
  if (is_ue_sized_ && !has_rows_) {
    if (!keeps_rows_) poll();
    grams_.multiply(index, inverse_, ap_filters(index));
  } else if (place == 0) {
    if (!keeps_rows_) poll();
    const int end = std::min(index + chunk_aps_, filter_->num_aps());
    const int num_rows = (end - index) * ap_rows_;
    if (is_ue_sized_) {
      if (!keeps_rows_) draw_rows(index, end, rows_);
      multiplier_.product(Update::kAssign, product_.transposed(), inverse_,
                          rows_of_chunk(index).transposed(),
                          {num_own, num_rows, filter_->num_ues()}, poll);
    } else {
      const int top = index * ap_rows_;
      multiplier_.product(Update::kAssign, product_, cholesky_.inverse_factor().from(top, top),
                          cholesky_.right_sides().from(top, 0),
                          {num_rows, num_own, filter_->num_aps() * ap_rows_ - top}, poll);
    }
  }
  const View filters = ap_filters(index);
  for (int row = 0; !side_->is_iid() && row < ap_rows_; ++row) {
    const Pack scale = splat<Real>(std::sqrt(loading(index)) * whitening_[index * ap_rows_ + row]);
    for (int own = 0; own < num_own; ++own) filters(row, own) = scale * filters(row, own);
  }
  column_powers(filters, ap_rows_, num_own, powers_.data());
  return powers_.data();
}

template <class Real>
const PackOf<Real>* FilterSolver<Real>::spill_powers(int column, const Poll& poll) {
  const int num_own = filter_->num_own;
  if (!is_ue_sized_ && column % kSpillRows == 0) {
    if (!keeps_rows_) poll();
    const View solved = cholesky_.right_sides();
    const int count = std::min(kSpillRows, filter_->num_ues() - column);
    multiplier_.product(Update::kAssign, product_, solved.from(0, column), solved,
                        {count, num_own, filter_->num_aps() * ap_rows_}, poll);
  }
  const View spills =
      is_ue_sized_ ? inverse_.from(column, 0) : product_.from(column % kSpillRows, 0);
  column_powers(spills, 1, num_own, powers_.data());
  if (column < num_own) powers_[column] = Pack{};
  return powers_.data();
}

template class FilterSolver<float>;
template class FilterSolver<double>;

}  // namespace cfduplex::mmse
