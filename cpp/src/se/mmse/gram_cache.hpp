#pragma once

#include <vector>

#include "cfduplex/poll.hpp"
#include "se/mmse/link.hpp"

namespace cfduplex::mmse {

/// Each AP's estimates F and Gram matrix FᴴF in one direction, for kLanes realizations. With them a
/// set of APs costs a weighted sum instead of a product.
class GramCache {
 public:
  /// Throws if the matrices would not fit in 1 GB.
  static void check_size(const Link& link);

  /// Draws the realizations from `first` on.
  void fill(const Link& link, int first, const Poll& poll);
  View rows(int ap) const { return rows_.from(ap * ap_rows_, 0); }
  int num_rows() const { return ap_rows_; }

  /// The trace of the AP's Gram matrix times a Hermitian matrix. `square` is the upper triangle of
  /// that matrix's conjugate.
  Pack trace(int ap, const View& square) const;

  // These write on and above the diagonal.
  /// Sets `out` to the sum of the Gram matrices of `aps`, each times its entry of `weights`.
  void sum(const std::vector<int>& aps, const double* weights, const View& out) const;
  /// Sets `out` to factor × (base + weight × the AP's Gram matrix).
  void add(const View& base, int ap, double weight, double factor, const View& out) const;

 private:
  View gram(int ap) const { return grams_.from(ap * num_ues_, 0); }

  int num_ues_ = 0;
  int ap_rows_ = 0;
  Buffer fading_buffer_, row_buffer_, gram_buffer_;
  View rows_, grams_;
};

}  // namespace cfduplex::mmse
