// A scheduler scores many sets of APs on the same realizations. With each AP's estimates F[m] and
// Gram matrix G[m] = F[m]ᴴF[m] at hand, the two steps that grow with the APs need no product:
//
//   sum = Σ_m weight[m] G[m]            ‖F[m] X‖² = tr(G[m] X Xᴴ)
//
// A batch holds kLanes realizations, with each G[m] as one run of its upper triangle:
//
//   | G(0,0) G(0,1) … G(0,K−1) | G(1,1) … G(1,K−1) | … | G(K−1,K−1) |   then the next AP
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "se/mmse_rzf/side.hpp"

namespace cfduplex::mmse {

/// The realizations of one direction. It keeps as many as fit in 32 MB, and at least one batch; the
/// others are drawn again whenever they are selected.
class GramCache {
 public:
  /// Whether one batch fits in 512 MB.
  static bool fits(int num_aps, int num_ues);

  /// The side must outlive the calls below.
  void prepare(const Side& side, int realizations, bool weighs_rows);
  /// With `weighs_rows`, each row of F[m] has a weight and a power of its own, and G[m] is of no
  /// use.
  int weights_per_ap() const { return weighs_rows_ ? side_->fading.num_rows() : 1; }
  bool keeps_all() const { return keeps_all_; }
  /// Makes sum() cheap for weights that differ from these at one AP.
  void set_base(const Eigen::VectorXd& weights);

  /// The calls below work on the realizations from `first` on.
  void select(int first, const Poll& poll);
  /// Writes factor × the weighted sum on and above the diagonal.
  void sum(const Eigen::VectorXd& weights, double factor, const View& out, const Poll& poll);
  /// Adds share × ‖F[m] X‖² to `sums` for each of `aps`. `factor` is the conjugate of X, and
  /// `condition` that of the matrix whose inverse it comes from. Unless `spills` is null, it gains
  /// what the precoders F X send into each UE's correlated error.
  void add_powers(const View& factor, Pack condition, const std::vector<int>& aps, Pack share,
                  Pack* sums, Pack* spills, const Poll& poll);

 private:
  struct Batch {
    int first = -1;
    bool has_base = false;
    Buffer<double> row_buffer;
    View rows;
    std::vector<Complex> grams, base;
  };

  const Complex* gram(int ap) const { return &batch_->grams[triangle_ * ap]; }
  View rows(int ap) const { return batch_->rows.from(ap * side_->fading.num_rows(), 0); }
  void draw(int first, const Poll& poll);
  void sum_afresh(const Eigen::VectorXd& weights, Complex* out);
  void sum_rows(const Eigen::VectorXd& weights, double factor, const View& out, const Poll& poll);
  int only_change(const Eigen::VectorXd& weights) const;
  void add_traces(const View& factor, const std::vector<int>& aps, Pack share, Pack* sums,
                  const Poll& poll);

  const Side* side_ = nullptr;
  int num_ues_ = 0;
  std::size_t triangle_ = 0;  // entries of a packed matrix
  bool weighs_rows_ = false;
  bool keeps_all_ = true;
  int num_batches_ = 0;
  std::vector<Batch> batches_;
  Batch* batch_ = nullptr;
  Eigen::VectorXd base_weights_;
  Eigen::VectorXd base_diagonal_;  // the mean of the base's diagonal, per antenna
  std::vector<int> all_ues_, terms_;
  std::vector<double> ones_;
  std::vector<Pack> spill_scratch_;
  std::vector<Complex> packed_;
  Buffer<double> fading_buffer_, product_buffer_;
  Multiplier<double> multiplier_;
};

}  // namespace cfduplex::mmse
