// ComplexOf<Real> matrices in which each entry holds one value per SIMD lane, and each lane belongs
// to another channel realization. So small matrices fill the registers as well as large ones.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "cfduplex/poll.hpp"
#include "lanes/precision.hpp"

namespace cfduplex {

/// Work on matrices up to this order is too short to need polling.
inline constexpr int kShortOrder = 64;

template <class Real>
struct ComplexOf {
  PackOf<Real> real, imag;
};
using Complex = ComplexOf<double>;
template <class Real>
using Complexes = std::vector<ComplexOf<Real>>;

template <class Real>
inline PackOf<Real> squared(const ComplexOf<Real>& value) {
  return value.real * value.real + value.imag * value.imag;
}
/// The real part of a × b.
template <class Real>
inline PackOf<Real> real_product(const ComplexOf<Real>& a, const ComplexOf<Real>& b) {
  return a.real * b.real - a.imag * b.imag;
}
template <class Real>
inline ComplexOf<Real> operator+(const ComplexOf<Real>& a, const ComplexOf<Real>& b) {
  return {a.real + b.real, a.imag + b.imag};
}
template <class Real>
inline ComplexOf<Real> operator*(PackOf<Real> factor, const ComplexOf<Real>& value) {
  return {factor * value.real, factor * value.imag};
}

/// sum += a* b
template <class Real>
[[gnu::always_inline]] inline void add_product(const ComplexOf<Real>& a, const ComplexOf<Real>& b,
                                               ComplexOf<Real>& sum) {
  sum.real = sum.real + a.real * b.real + a.imag * b.imag;
  sum.imag = sum.imag + a.real * b.imag - a.imag * b.real;
}

template <class Pack>
inline Pack sum_of(const Pack* values, int count) {
  Pack sum{};
  for (int index = 0; index < count; ++index) sum += values[index];
  return sum;
}

/// Makes the compiler load through `pointer` again, and not keep what it has loaded. On x86 a value
/// that is used once costs no register and no instruction, since it becomes a memory operand.
template <class Real>
[[gnu::always_inline]] inline void reread([[maybe_unused]] const ComplexOf<Real>*& pointer) {
#if defined(__AVX__)
  asm volatile("" : "+r"(pointer));
#endif
}

/// A window on entries that something else owns.
template <class Real>
struct ViewOf {
  ComplexOf<Real>* data = nullptr;
  std::ptrdiff_t row_step = 0;
  std::ptrdiff_t column_step = 1;

  ComplexOf<Real>& operator()(int row, int column) const {
    return data[row * row_step + column * column_step];
  }
  ViewOf from(int row, int column) const { return {&(*this)(row, column), row_step, column_step}; }
  ViewOf transposed() const { return {data, column_step, row_step}; }
};
using View = ViewOf<double>;

/// Storage that only grows.
template <class Real>
class Buffer {
 public:
  /// The entries have no particular values, and earlier views become invalid.
  ViewOf<Real> shape(int rows, int columns) {
    const std::ptrdiff_t step =
        columns / 2 * 2 + 1;  // An odd step spreads a column over the cache sets.
    const auto size = static_cast<std::size_t>(rows * step);
    if (entries_.size() < size) entries_.resize(size);
    return {entries_.data(), step};
  }

 private:
  std::vector<ComplexOf<Real>> entries_;
};

enum class Update { kAssign, kAdd, kSubtract };

struct ProductShape {
  int rows = 0;
  int columns = 0;
  int depth = 0;
  /// Only entries on and above the diagonal are needed; some below it may change too.
  bool upper = false;
};

/// Updates `out` with leftᴴ × right, where left is (depth, rows) and right is (depth, columns). It
/// is fast while the factors stay in the cache.
template <class Real>
void adjoint_product(Update update, const ViewOf<Real>& out, const ViewOf<Real>& left,
                     const ViewOf<Real>& right, const ProductShape& shape);

/// adjoint_product() for any size. Large factors are copied block by block into cache order.
template <class Real>
class Multiplier {
 public:
  using View = ViewOf<Real>;

  void product(Update update, const View& out, const View& left, const View& right,
               const ProductShape& shape, const Poll& poll) {
    if (shape.depth > 8 && std::min(shape.rows, shape.columns) > 8 &&
        std::max({shape.rows, shape.columns, shape.depth}) > kShortOrder) {
      return blocked_product(update, out, left, right, shape, poll);
    }
    adjoint_product(update, out, left, right, shape);
  }

 private:
  void blocked_product(Update update, const View& out, const View& left, const View& right,
                       const ProductShape& shape, const Poll& poll);

  Buffer<Real> left_buffer_, right_buffer_;
};

/// The squared norm of the first `columns` entries of a row.
template <class Real>
inline PackOf<Real> row_power(const ViewOf<Real>& matrix, int row, int columns) {
  ComplexOf<Real> sums{};
  for (int column = 0; column < columns; ++column) {
    sums.real += matrix(row, column).real * matrix(row, column).real;
    sums.imag += matrix(row, column).imag * matrix(row, column).imag;
  }
  return sums.real + sums.imag;
}

/// Sets sums[column] to the squared norm of each column.
template <class Real>
inline void column_powers(const ViewOf<Real>& matrix, int rows, int columns, PackOf<Real>* sums) {
  for (int column = 0; column < columns; ++column) {
    PackOf<Real> sum{};
    for (int row = 0; row < rows; ++row) sum += squared(matrix(row, column));
    sums[column] = sum;
  }
}

}  // namespace cfduplex
