// out(i, j) ← Σ_d conj(left(d, i)) × right(d, j), in tiles whose sums stay in registers:
//
//                  right(d, j…j+2)     read from memory at each step d
//   left(d, i)   | sum  sum  sum |
//   left(d, i+1) | sum  sum  sum |     AVX-512 has a fourth column
//
// For large matrices, a block of `right` is copied into panels as wide as a tile, each of them one
// run of memory, and every pair of columns of `left` is copied and taken past all those panels.
#include "lanes/lane_matrix.hpp"

#include <algorithm>
#include <array>

namespace cfduplex {
namespace {

// A tile's sums stay in registers, of which AVX-512 has 32 and the others 16.
constexpr int kTileRows = 2;
constexpr int kTileColumns = kLanes == 8 ? 4 : kLanes == 4 ? 3 : 2;
// A block of the right factor stays in the second-level cache.
constexpr int kBlockDepth = 48;
constexpr int kBlockColumns = kLanes == 8 ? 48 : 96;
// Up to this depth it is the left factor that stays in registers.
constexpr int kShallowDepth = 4;

template <class Real>
[[gnu::always_inline]] inline void apply(Update update, ComplexOf<Real>& target,
                                         const ComplexOf<Real>& sum) {
  if (update == Update::kAssign) {
    target.real = sum.real;
    target.imag = sum.imag;
  } else if (update == Update::kAdd) {
    target.real += sum.real;
    target.imag += sum.imag;
  } else {
    target.real -= sum.real;
    target.imag -= sum.imag;
  }
}

template <int Rows, int Columns, class Real>
[[gnu::always_inline]] inline void tile(Update update, ViewOf<Real> out, ViewOf<Real> left,
                                        ViewOf<Real> right, int depth) {
  std::array<ComplexOf<Real>, Rows * Columns> sums;
#pragma GCC unroll 8
  for (int entry = 0; entry < Rows * Columns; ++entry) sums[entry] = ComplexOf<Real>{};
  for (int step = 0; step < depth; ++step) {
    const ComplexOf<Real>* factor = &right(step, 0);
    std::array<ComplexOf<Real>, Rows> held;
#pragma GCC unroll 2
    for (int row = 0; row < Rows; ++row) {
      held[row].real = left(step, row).real;
      held[row].imag = left(step, row).imag;
    }
#pragma GCC unroll 8
    for (int entry = 0; entry < Rows * Columns; ++entry) {
      const std::ptrdiff_t offset = entry / Rows * right.column_step;
      ComplexOf<Real>& sum = sums[entry];
      sum = sum + held[entry % Rows].real * factor[offset];
      if constexpr (Columns == 3) reread(factor);
      sum.real += held[entry % Rows].imag * factor[offset].imag;
      sum.imag -= held[entry % Rows].imag * factor[offset].real;
      if constexpr (Columns == 3) reread(factor);
    }
  }
#pragma GCC unroll 8
  for (int entry = 0; entry < Rows * Columns; ++entry) {
    apply(update, out(entry % Rows, entry / Rows), sums[entry]);
  }
}

/// Covers the columns from `begin` to `end` with ever narrower tiles. A third column pays
/// only in packed panels.
template <class Real, int Rows, int Columns = kTileColumns / 2 * 2>
void strip(Update update, ViewOf<Real> out, ViewOf<Real> left, ViewOf<Real> right, int begin,
           int end, int depth) {
  for (; begin + Columns <= end; begin += Columns) {
    tile<Rows, Columns>(update, out.from(0, begin), left, right.from(0, begin), depth);
  }
  if constexpr (Columns > 1) {
    if (begin < end) strip<Real, Rows, Columns / 2>(update, out, left, right, begin, end, depth);
  }
}

template <class Real>
void deep_product(Update update, const ViewOf<Real>& out, const ViewOf<Real>& left,
                  const ViewOf<Real>& right, const ProductShape& shape) {
  for (int row = 0; row < shape.rows; row += kTileRows) {
    const auto cover = row + kTileRows <= shape.rows ? strip<Real, kTileRows> : strip<Real, 1>;
    cover(update, out.from(row, 0), left.from(0, row), right, shape.upper ? row : 0, shape.columns,
          shape.depth);
  }
}

/// Copies `depth` rows of `columns` entries, one after the other.
template <class Real>
ViewOf<Real> pack(const ViewOf<Real>& from, int depth, int columns, ComplexOf<Real>* to) {
  const ViewOf<Real> packed{to, columns};
  for (int step = 0; step < depth; ++step) {
    for (int column = 0; column < columns; ++column) {
      packed(step, column).real = from(step, column).real;
      packed(step, column).imag = from(step, column).imag;
    }
  }
  return packed;
}

template <class Real>
void prefetch(const ViewOf<Real>& matrix, int rows, int columns) {
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      __builtin_prefetch(&matrix(row, column).real);
      __builtin_prefetch(&matrix(row, column).imag);
    }
  }
}

template <int Rows, int Depth, class Real>
[[gnu::always_inline]] inline void shallow_strip(Update update, ViewOf<Real> out, ViewOf<Real> left,
                                                 ViewOf<Real> right, int begin, int end) {
  std::array<ComplexOf<Real>, Rows * Depth> held;
#pragma GCC unroll 8
  for (int entry = 0; entry < Rows * Depth; ++entry) {
    held[entry].real = left(entry / Rows, entry % Rows).real;
    held[entry].imag = left(entry / Rows, entry % Rows).imag;
  }
  for (int column = begin; column < end; ++column) {
    std::array<ComplexOf<Real>, Rows> sums{};
#pragma GCC unroll 8
    for (int entry = 0; entry < Rows * Depth; ++entry) {
      add_product(held[entry], right(entry / Rows, column), sums[entry % Rows]);
    }
#pragma GCC unroll 2
    for (int row = 0; row < Rows; ++row) apply(update, out(row, column), sums[row]);
  }
}

template <int Depth = kShallowDepth, class Real>
void shallow_product(Update update, ViewOf<Real> out, ViewOf<Real> left, ViewOf<Real> right,
                     ProductShape shape) {
  if constexpr (Depth > 1) {
    if (shape.depth < Depth) return shallow_product<Depth - 1>(update, out, left, right, shape);
  }
  constexpr int kRows = 4 * Depth <= 2 * kLanes ? 2 : 1;
  int row = 0;
  for (; row + kRows <= shape.rows; row += kRows) {
    shallow_strip<kRows, Depth>(update, out.from(row, 0), left.from(0, row), right,
                                shape.upper ? row : 0, shape.columns);
  }
  if (row == shape.rows) return;
  shallow_strip<1, Depth>(update, out.from(row, 0), left.from(0, row), right, shape.upper ? row : 0,
                          shape.columns);
}

}  // namespace

template <class Real>
void adjoint_product(Update update, const ViewOf<Real>& out, const ViewOf<Real>& left,
                     const ViewOf<Real>& right, const ProductShape& shape) {
  if (shape.depth <= kShallowDepth) return shallow_product(update, out, left, right, shape);
  deep_product(update, out, left, right, shape);
}

template <class Real>
void Multiplier<Real>::blocked_product(Update update, const View& out, const View& left,
                                       const View& right, const ProductShape& shape,
                                       const Poll& poll) {
  ComplexOf<Real>* left_copy = left_buffer_.shape(kBlockDepth, kTileRows).data;
  ComplexOf<Real>* right_copy = right_buffer_.shape(kBlockDepth, kBlockColumns).data;
  for (int step = 0; step < shape.depth; step += kBlockDepth) {
    const int depth = std::min(kBlockDepth, shape.depth - step);
    for (int first = 0; first < shape.columns; first += kBlockColumns) {
      poll();
      const int end = std::min(first + kBlockColumns, shape.columns);
      const auto width = [&](int column) { return std::min(kTileColumns, end - column); };
      const auto panel = [&](int column) { return right_copy + (column - first) * depth; };
      for (int column = first; column < end; column += kTileColumns) {
        pack(right.from(step, column), depth, width(column), panel(column));
      }
      const int rows = shape.upper ? std::min(shape.rows, end) : shape.rows;
      for (int row = 0; row < rows; row += kTileRows) {
        const int height = std::min(kTileRows, rows - row);
        const View packed = pack(left.from(step, row), depth, height, left_copy);
        const int begin = shape.upper ? std::max(first, row / kTileColumns * kTileColumns) : first;
        for (int column = begin; column < end; column += kTileColumns) {
          prefetch(out.from(row, column), height, width(column));
          if (height == kTileRows && width(column) == kTileColumns) {
            tile<kTileRows, kTileColumns>(update, out.from(row, column), {left_copy, kTileRows},
                                          {panel(column), kTileColumns}, depth);
            continue;
          }
          deep_product(update, out.from(row, column), packed, {panel(column), width(column)},
                       {height, width(column), depth});
        }
      }
    }
    if (update == Update::kAssign) update = Update::kAdd;
  }
}

template void adjoint_product(Update, const ViewOf<float>&, const ViewOf<float>&,
                              const ViewOf<float>&, const ProductShape&);
template void adjoint_product(Update, const View&, const View&, const View&, const ProductShape&);
template class Multiplier<float>;
template class Multiplier<double>;

}  // namespace cfduplex
