#include "se/mmse/gram_cache.hpp"

#include <string>

#include "support/checks.hpp"

namespace cfduplex::mmse {

void GramCache::check_size(const Link& link) {
  constexpr double kMaxEntries = 4e6;
  const int num_aps = link.network().num_aps();
  if (static_cast<double>(num_aps) * link.num_ues() * link.num_ues() <= kMaxEntries) return;
  refuse("scheduling on 'mmse' needs APs × (UEs of one direction)² to be at most " +
         text(kMaxEntries) + ", got " + std::to_string(num_aps) + " APs and " +
         std::to_string(link.num_ues()) + " UEs; schedule on 'mr'");
}

void GramCache::fill(const Link& link, int first, const Poll& poll) {
  const int num_aps = link.network().num_aps();
  num_ues_ = link.num_ues();
  ap_rows_ = link.fading.num_rows();
  rows_ = row_buffer_.shape(num_aps * ap_rows_, num_ues_);
  grams_ = gram_buffer_.shape(num_aps * num_ues_, num_ues_);
  const View fading{fading_buffer_.shape(1, link.fading.size()).data, link.fading.num_pilots};
  for (int ap = 0; ap < num_aps; ++ap) {
    poll();
    link.fading.draw(ap, first, fading.data);
    for (int ue = 0; ue < num_ues_; ++ue) {
      const Pack amplitude = simd::broadcast(link.amplitude(ap, ue));
      for (int row = 0; row < ap_rows_; ++row) {
        rows(ap)(row, ue) = amplitude * fading(row, link.pilot(ue));
      }
    }
    adjoint_product(Update::kAssign, gram(ap), rows(ap), rows(ap),
                    {num_ues_, num_ues_, ap_rows_, true});
  }
}

Pack GramCache::trace(int ap, const View& square) const {
  Pack diagonal{};
  Pack above{};
  for (int row = 0; row < num_ues_; ++row) {
    const Complex* entries = &gram(ap)(row, 0);
    const Complex* factors = &square(row, 0);
    diagonal += entries[row].real * factors[row].real;
    Pack sum{};
    for (int column = row + 1; column < num_ues_; ++column) {
      sum += real_product(entries[column], factors[column]);
    }
    above += sum;
  }
  return diagonal + 2.0 * above;
}

void GramCache::sum(const std::vector<int>& aps, const double* weights, const View& out) const {
  for (int row = 0; row < num_ues_; ++row) {
    Complex* sums = &out(row, 0);
    std::fill(sums + row, sums + num_ues_, Complex{});
    for (const int ap : aps) {
      const Complex* entries = &gram(ap)(row, 0);
      const Pack weight = simd::broadcast(weights[ap]);
      for (int column = row; column < num_ues_; ++column) {
        sums[column] = sums[column] + weight * entries[column];
      }
    }
  }
}

void GramCache::add(const View& base, int ap, double weight, double factor, const View& out) const {
  const View added = gram(ap);
  for (int row = 0; row < num_ues_; ++row) {
    for (int column = row; column < num_ues_; ++column) {
      out(row, column) = simd::broadcast(factor) *
                         (base(row, column) + simd::broadcast(weight) * added(row, column));
    }
  }
}

}  // namespace cfduplex::mmse
