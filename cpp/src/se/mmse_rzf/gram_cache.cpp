#include "se/mmse_rzf/gram_cache.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "lanes/cholesky.hpp"

namespace cfduplex::mmse {
namespace {

/// APs whose matrices are read side by side, so that they share the other loads and stores.
constexpr int kApsAtOnce = 4;

}  // namespace

bool GramCache::fits(int num_aps, int num_ues) {
  return static_cast<double>(num_aps) * num_ues * num_ues <= 4e6;
}

void GramCache::prepare(const Side& side, int realizations, bool weighs_rows) {
  constexpr std::size_t kMaxKeptBytes = 32 << 20;
  side_ = &side;
  num_ues_ = side.num_ues();
  weighs_rows_ = weighs_rows;
  triangle_ = weighs_rows ? 0 : static_cast<std::size_t>(num_ues_) * (num_ues_ + 1) / 2;
  const std::size_t entries = triangle_ + side.fading.num_rows() * (num_ues_ + 1) + 1;
  const auto room = kMaxKeptBytes / (sizeof(Complex) * entries * side.network().num_aps());
  const int wanted = (realizations + kLanes - 1) / kLanes;
  num_batches_ = std::clamp(static_cast<int>(room), 1, wanted);
  keeps_all_ = num_batches_ == wanted;
  batches_.resize(num_batches_);
  for (Batch& batch : batches_) batch.first = -1;
  packed_.resize(triangle_);
  all_ues_.resize(num_ues_);
  std::iota(all_ues_.begin(), all_ues_.end(), 0);
  ones_.assign(side.fading.num_rows(), 1);
}

void GramCache::set_base(const Eigen::VectorXd& weights) {
  if (weighs_rows_) return;
  base_weights_ = weights;
  for (Batch& batch : batches_) batch.has_base = false;
  base_diagonal_.setZero(num_ues_);
  for (int ue = 0; ue < num_ues_; ++ue) {
    for (int ap = 0; ap < weights.size(); ++ap) {
      base_diagonal_[ue] += weights[ap] * side_->amplitude(ap, ue) * side_->amplitude(ap, ue);
    }
  }
}

void GramCache::select(int first, const Poll& poll) {
  batch_ = &batches_[std::min(first / kLanes, num_batches_ - 1)];
  if (batch_->first != first) draw(first, poll);
}

void GramCache::draw(int first, const Poll& poll) {
  const int num_aps = side_->network().num_aps();
  const LaneFading& fading = side_->fading;
  batch_->first = first;
  batch_->has_base = false;
  batch_->rows = batch_->row_buffer.shape(num_aps * fading.num_rows(), num_ues_);
  batch_->grams.resize(triangle_ * num_aps);
  batch_->base.resize(triangle_);
  Complex* scratch = fading_buffer_.shape(1, side_->scratch_size()).data;
  const View product = product_buffer_.shape(num_ues_, num_ues_);
  Complex* next = batch_->grams.data();
  for (int ap = 0; ap < num_aps; ++ap) {
    poll();
    side_->draw(ap, first, all_ues_, ones_.data(), scratch, rows(ap));
    if (weighs_rows_) continue;
    multiplier_.product(Update::kAssign, product, rows(ap), rows(ap),
                        {num_ues_, num_ues_, fading.num_rows(), true}, poll);
    for (int row = 0; row < num_ues_; ++row) {
      next = std::copy_n(&product(row, row), num_ues_ - row, next);
    }
  }
}

void GramCache::sum_afresh(const Eigen::VectorXd& weights, Complex* out) {
  terms_.clear();
  for (int ap = 0; ap < weights.size(); ++ap) {
    if (weights[ap] != 0) terms_.push_back(ap);
  }
  std::fill_n(out, triangle_, Complex{});
  for (std::size_t first = 0; first < terms_.size(); first += kApsAtOnce) {
    std::array<const Complex*, kApsAtOnce> entries;
    std::array<Pack, kApsAtOnce> factors;
    for (std::size_t term = 0; term < kApsAtOnce; ++term) {
      const bool exists = first + term < terms_.size();
      entries[term] = gram(terms_[exists ? first + term : first]);
      factors[term] = simd::broadcast(exists ? weights[terms_[first + term]] : 0);
    }
    for (std::size_t index = 0; index < triangle_; ++index) {
      Complex sum = out[index];
      for (int term = 0; term < kApsAtOnce; ++term)
        sum = sum + factors[term] * entries[term][index];
      out[index].real = sum.real;
      out[index].imag = sum.imag;
    }
  }
}

/// The one AP at which the weights differ from the base. It is −1 if there are several, or if the
/// change cancels more than three digits of a UE's entries.
int GramCache::only_change(const Eigen::VectorXd& weights) const {
  if ((weights.array() != base_weights_.array()).count() != 1) return -1;
  int ap = 0;
  while (weights[ap] == base_weights_[ap]) ++ap;
  for (int ue = 0; ue < num_ues_; ++ue) {
    const double amplitude = side_->amplitude(ap, ue);
    const double removed = (base_weights_[ap] - weights[ap]) * amplitude * amplitude;
    if (removed > 0.999 * base_diagonal_[ue]) return -1;
  }
  return ap;
}

void GramCache::sum_rows(const Eigen::VectorXd& weights, double factor, const View& out,
                         const Poll& poll) {
  constexpr int kRowsAtOnce = 16;
  const View scaled = product_buffer_.shape(kRowsAtOnce, num_ues_);
  for (int ue = 0; ue < num_ues_; ++ue) std::fill_n(&out(ue, ue), num_ues_ - ue, Complex{});
  for (int row = 0, count = 0; row < weights.size(); count = 0) {
    for (; row < weights.size() && count < kRowsAtOnce; ++row) {
      if (weights[row] == 0) continue;
      const Pack root = simd::broadcast(std::sqrt(factor * weights[row]));
      for (int ue = 0; ue < num_ues_; ++ue) scaled(count, ue) = root * batch_->rows(row, ue);
      ++count;
    }
    if (count == 0) return;
    multiplier_.product(Update::kAdd, out, scaled, scaled, {num_ues_, num_ues_, count, true}, poll);
  }
}

void GramCache::sum(const Eigen::VectorXd& weights, double factor, const View& out,
                    const Poll& poll) {
  if (weighs_rows_) return sum_rows(weights, factor, out, poll);
  const int ap = only_change(weights);
  if (ap < 0) {
    sum_afresh(weights, packed_.data());
  } else if (!batch_->has_base) {
    sum_afresh(base_weights_, batch_->base.data());
    batch_->has_base = true;
  }
  const Complex* start = ap < 0 ? packed_.data() : batch_->base.data();
  const Complex* added = ap < 0 ? start : gram(ap);
  const Pack change = simd::broadcast(ap < 0 ? 0 : weights[ap] - base_weights_[ap]);
  for (int row = 0; row < num_ues_; ++row) {
    for (int column = row; column < num_ues_; ++column) {
      out(row, column) = simd::broadcast(factor) * (*start++ + change * *added++);
    }
  }
}

void GramCache::add_powers(const View& factor, Pack condition, const std::vector<int>& aps,
                           Pack share, Pack* sums, Pack* spills, const Poll& poll) {
  if (!weighs_rows_ && spills == nullptr && allows_traces(condition)) {
    return add_traces(factor, aps, share, sums, poll);
  }
  const int num_rows = side_->fading.num_rows();
  const View product = product_buffer_.shape(num_rows, num_ues_);
  for (const int ap : aps) {
    if (num_ues_ > kShortOrder) poll();
    multiplier_.product(Update::kAssign, product.transposed(), factor, rows(ap).transposed(),
                        {num_ues_, num_rows, num_ues_}, poll);
    for (int row = 0; row < num_rows; ++row) {
      sums[weighs_rows_ ? ap * num_rows + row : ap] += share * row_power(product, row, num_ues_);
    }
    if (spills != nullptr) {
      side_->correlated.add_spills(ap, product, num_ues_, share, 1, spill_scratch_, spills);
    }
  }
}

void GramCache::add_traces(const View& factor, const std::vector<int>& aps, Pack share, Pack* sums,
                           const Poll& poll) {
  const View square = product_buffer_.shape(num_ues_, num_ues_);
  multiplier_.product(Update::kAssign, square, factor.transposed(), factor.transposed(),
                      {num_ues_, num_ues_, num_ues_, true}, poll);
  // Each entry above the diagonal stands for two.
  Complex* next = packed_.data();
  for (int row = 0; row < num_ues_; ++row) {
    *next++ = share * square(row, row);
    for (int column = row + 1; column < num_ues_; ++column) {
      *next++ = 2.0 * share * square(row, column);
    }
  }
  for (std::size_t first = 0; first < aps.size(); first += kApsAtOnce) {
    const std::size_t count = std::min<std::size_t>(kApsAtOnce, aps.size() - first);
    std::array<const Complex*, kApsAtOnce> entries;
    for (std::size_t term = 0; term < kApsAtOnce; ++term) {
      entries[term] = gram(aps[first + std::min(term, count - 1)]);
    }
    std::array<Complex, kApsAtOnce> parts{};
    for (std::size_t index = 0; index < triangle_; ++index) {
      for (int term = 0; term < kApsAtOnce; ++term) {
        parts[term].real += entries[term][index].real * packed_[index].real;
        parts[term].imag += entries[term][index].imag * packed_[index].imag;
      }
    }
    for (std::size_t term = 0; term < count; ++term) {
      sums[aps[first + term]] += parts[term].real + parts[term].imag;
    }
  }
}

}  // namespace cfduplex::mmse
