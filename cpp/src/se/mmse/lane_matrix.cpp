#include "se/mmse/lane_matrix.hpp"

#include <algorithm>
#include <array>

namespace cfduplex::mmse {
namespace {

// A tile's sums stay in registers, of which AVX-512 has 32 and the others 16.
constexpr int kTileRows = 2;
constexpr int kTileColumns = kLanes == 8 ? 4 : 2;
// A block of the right factor stays in the second-level cache.
constexpr int kBlockDepth = 48;
constexpr int kBlockColumns = 64;

template <int Rows, int Columns>
[[gnu::always_inline]] inline void tile(Update update, View out, View left, View right, int depth) {
  std::array<std::array<Complex, Columns>, Rows> sums;
#pragma GCC unroll 8
  for (int entry = 0; entry < Rows * Columns; ++entry)
    sums[entry / Columns][entry % Columns] = Complex{};
  for (int step = 0; step < depth; ++step) {
#pragma GCC unroll 4
    for (int column = 0; column < Columns; ++column) {
      const Pack right_real = right(step, column).real;
      const Pack right_imag = right(step, column).imag;
#pragma GCC unroll 2
      for (int row = 0; row < Rows; ++row) {
        Complex& sum = sums[row][column];
        sum.real += left(step, row).real * right_real;
        sum.imag += left(step, row).real * right_imag;
        sum.real += left(step, row).imag * right_imag;
        sum.imag -= left(step, row).imag * right_real;
      }
    }
  }
  const double sign = update == Update::kSubtract ? -1 : 1;
#pragma GCC unroll 8
  for (int entry = 0; entry < Rows * Columns; ++entry) {
    const Complex& sum = sums[entry / Columns][entry % Columns];
    Complex& target = out(entry / Columns, entry % Columns);
    target.real = update == Update::kAssign ? sum.real : target.real + sign * sum.real;
    target.imag = update == Update::kAssign ? sum.imag : target.imag + sign * sum.imag;
  }
}

/// Covers the columns from `begin` to `end` with ever narrower tiles.
template <int Rows, int Columns = kTileColumns>
void strip(Update update, View out, View left, View right, int begin, int end, int depth) {
  for (; begin + Columns <= end; begin += Columns) {
    tile<Rows, Columns>(update, out.from(0, begin), left, right.from(0, begin), depth);
  }
  if constexpr (Columns > 1) {
    if (begin < end) strip<Rows, Columns / 2>(update, out, left, right, begin, end, depth);
  }
}

}  // namespace

void adjoint_product(Update update, const View& out, const View& left, const View& right,
                     const ProductShape& shape) {
  for (int step = 0; step < shape.depth; step += kBlockDepth) {
    const int depth = std::min(kBlockDepth, shape.depth - step);
    for (int first = 0; first < shape.columns; first += kBlockColumns) {
      const int end = std::min(first + kBlockColumns, shape.columns);
      for (int row = 0; row < shape.rows; row += kTileRows) {
        const int begin = shape.upper ? std::max(first, row) : first;
        if (row + kTileRows <= shape.rows) {
          strip<kTileRows>(update, out.from(row, 0), left.from(step, row), right.from(step, 0),
                           begin, end, depth);
        } else {
          strip<1>(update, out.from(row, 0), left.from(step, row), right.from(step, 0), begin, end,
                   depth);
        }
      }
    }
    if (update == Update::kAssign) update = Update::kAdd;
  }
}

void column_powers(const View& matrix, int rows, int columns, Pack* sums) {
  for (int column = 0; column < columns; ++column) {
    Pack sum{};
    for (int row = 0; row < rows; ++row) sum += squared(matrix(row, column));
    sums[column] = sum;
  }
}

}  // namespace cfduplex::mmse
