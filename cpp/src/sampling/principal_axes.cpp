#include "sampling/principal_axes.hpp"

#include "lanes/antenna_matrix.hpp"

namespace cfduplex {

/// Calls move(entry of an A, its place among the pilot's stacked matrices, the pilot's lane).
template <class Move>
void PrincipalAxes::for_entries(const int* starts, int num_pilots, const FactorLayout& factors,
                                const View& stack, const Move& move) const {
  with_order(order_, [&](auto order) {
    const int size = order;
    for (int lane = 0; lane < num_pilots; ++lane) {
      for (int ue = starts[lane]; ue < starts[lane + 1]; ++ue) {
        for (int row = 0; row < size; ++row) {
          double* given = factors.data + ue * factors.ue_step + row * factors.row_step;
          Complex* stacked = &stack((ue - starts[lane]) * size + row, 0);
          for (int column = 0; column < size; ++column) {
            move(given + column * factors.column_step, stacked[column], lane);
          }
        }
      }
    }
  });
}

void PrincipalAxes::turn(int antennas, const std::vector<int>& pilot_starts,
                         const FactorLayout& factors, const Poll& poll) {
  order_ = antennas;
  const int num_pilots = static_cast<int>(pilot_starts.size()) - 1;
  for (int first = 0; first < num_pilots; first += kLanes) {
    const int* starts = &pilot_starts[first];
    const int count = std::min(kLanes, num_pilots - first);
    int depth = 0;
    for (int lane = 0; lane < count; ++lane) {
      depth = std::max(depth, (starts[lane + 1] - starts[lane]) * antennas);
    }
    const View stack = stack_buffer_.shape(depth, antennas);
    std::fill_n(stack.data, depth * stack.row_step, Complex{});
    for_entries(starts, count, factors, stack, [](const double* given, Complex& entry, int lane) {
      entry.real[lane] = given[0];
      entry.imag[lane] = given[1];
    });
    const View axes = find_axes(stack, depth, poll);
    const View turned = turned_buffer_.shape(depth, antennas);
    adjoint_product(Update::kAssign, turned.transposed(), axes, stack.transposed(),
                    {antennas, depth, antennas});
    for_entries(starts, count, factors, turned, [](double* given, const Complex& entry, int lane) {
      given[0] = entry.real[lane];
      given[1] = entry.imag[lane];
    });
  }
}

/// Returns the conjugate of Q.
View PrincipalAxes::find_axes(const View& stack, int depth, const Poll& poll) {
  const int size = order_;
  const View power = power_buffer_.shape(size, size);
  const View square = square_buffer_.shape(size, size);
  adjoint_product(Update::kAssign, power, stack, stack, {size, size, depth});
  Pack total{};
  for (int row = 0; row < size; ++row) total += power(row, row).real;
  const Pack scale = total > 1e-280 ? 1.0 / total : Pack{};
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column)
      copy_entry(scale * power(row, column), power(row, column));
    power(row, row).real += 0.03;
  }
  adjoint_product(Update::kAssign, square, power, power, {size, size, size});
  adjoint_product(Update::kAssign, power, square, square, {size, size, size});

  // Gram and Schmidt on the rows, which are the conjugates of the columns.
  for (int row = 0; row < size; ++row) {
    if (size > kShortOrder / 4) poll();
    Complex* axis = &power(row, 0);
    for (int earlier = 0; earlier < row; ++earlier) {
      const Complex* other = &power(earlier, 0);
      const Complex overlap = inner(size, axis, other);
      for (int column = 0; column < size; ++column) {
        add_product({-overlap.real, -overlap.imag}, other[column], axis[column]);
      }
    }
    const Pack inverse_norm = simd::inverse_sqrt(row_power(power, row, size));
    for (int column = 0; column < size; ++column)
      copy_entry(inverse_norm * axis[column], axis[column]);
  }
  return power.transposed();
}

}  // namespace cfduplex
