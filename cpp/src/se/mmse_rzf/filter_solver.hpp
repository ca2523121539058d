#pragma once

#include <vector>

#include "cfduplex/poll.hpp"
#include "lanes/cholesky.hpp"
#include "lanes/single_limits.hpp"
#include "se/mmse_rzf/filter.hpp"
#include "se/mmse_rzf/pilot_grams.hpp"

namespace cfduplex::mmse {

/// Limit on the order of the inverted matrix. It keeps a thread's workspace to about 2 GB.
inline constexpr int kMaxOrder = 1024;

/// Throws if the matrix to invert is larger than kMaxOrder.
void check_size(const Side& side, const Filter& filter);

/// What is wanted of a realization; each includes those before it.
enum class Detail {
  kSplits,
  kTotalPowers,  ///< spill_powers() and total_ap_power(), if all UEs are the filter's own
  kPowers,       ///< ap_powers()
};

/// Draws a filter's matrix B and solves for it, a register of realizations at a time. It inverts I
/// + BᴴB or I + BBᴴ, whichever is smaller.
template <class Real>
class FilterSolver {
 public:
  using Pack = PackOf<Real>;
  using View = ViewOf<Real>;
  using Split = SplitOf<Real>;

  /// Both arguments must live as long as the solver is used with them.
  void prepare(const Side& side, const Filter& filter);
  /// D of the filter's AP number `index`, less Side::row_error().
  double loading(int index) const { return filter_->loading[index] * raised_by_; }

  /// Solves the realizations from `first` on.
  void solve(int first, Detail detail, const Poll& poll);
  /// After solve(): whether the lanes with a weight are precise enough. If not, all realizations
  /// must be sampled again: in double precision, or by this solver, which has raised its loading.
  bool holds(Pack weight);
  const Split& split(int own) const { return splits_[own]; }

  /// For each own UE, the squared norm of its column of ap_filters(). Ask for the APs in rising
  /// order. The array is valid until the next call.
  const Pack* ap_powers(int index, const Poll& poll);
  /// After ap_powers(): the AP's rows of the filters, times the root of its loading().
  View ap_filters(int index) const { return product_.from(index % chunk_aps_ * ap_rows_, 0); }
  /// The sum of ap_powers(), to be asked for in the same way.
  Pack total_ap_power(int index, const Poll& poll) {
    return has_traces_ ? grams_.trace(index) : sum_of(ap_powers(index, poll), filter_->num_own);
  }
  /// For each own UE q, |T(column, q)|², but 0 where q is `column`. Otherwise like ap_powers().
  const Pack* spill_powers(int column, const Poll& poll);

 private:
  bool raise_loading();
  void fill_scales();
  void draw_rows(int begin, int end, const View& rows);
  View rows_of_chunk(int begin) const { return rows_.from(keeps_rows_ ? begin * ap_rows_ : 0, 0); }
  void sum_rows(bool with_powers, const Poll& poll);
  void solve_ue_sized(Detail detail, const Poll& poll);
  void solve_antenna_sized(bool with_powers, const Poll& poll);

  const Side* side_ = nullptr;
  const Filter* filter_ = nullptr;
  int first_ = 0;
  int ap_rows_ = 0;    // rows of B per AP
  int chunk_aps_ = 0;  // APs whose rows are multiplied in one go
  bool is_ue_sized_ = true;
  bool keeps_rows_ = true;  // Otherwise they are drawn again when needed.
  bool uses_grams_ = false;
  bool has_traces_ = false;
  bool has_rows_ = false;  // whether the last solve() went through B itself
  Pack loss_{};            // in single precision: the own UEs' largest Cholesky::loss()
  RoundingBudget budget_{0, 0};
  double raised_by_ = 1;
  std::vector<double> whitening_;  // D^(−1/2) of each row
  Buffer<Real> fading_buffer_, row_buffer_, product_buffer_, square_buffer_;
  View fading_, rows_, product_, inverse_;
  Multiplier<Real> multiplier_;
  PilotGrams<Real> grams_;
  Cholesky<Real> cholesky_;
  std::vector<Split> splits_;
  std::vector<Pack> powers_;
};

}  // namespace cfduplex::mmse
