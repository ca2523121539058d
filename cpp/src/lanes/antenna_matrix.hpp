// Matrices and vectors over the antennas of one AP.
//
// A Hermitian or lower triangular matrix of order n with a real diagonal is packed into n × n real
// numbers: for i > j, the real part of entry (i, j) is at i n + j and its imaginary part at
// j n + i. A *form* is a packed Hermitian C with the parts off the diagonal doubled, so that
// tr(C V) is its dot product with a packed V. A multiple of I has order 1, whatever it multiplies.
//
// Entries are Real where they hold for all realizations, and Pack otherwise. The order is an int,
// or a type that fixes it, which keeps these small loops in registers. GCC unrolls a loop only if
// its bound is a plain int, hence the copies named `size`.
#pragma once

#include <array>
#include <type_traits>
#include <vector>

#include "lanes/lane_matrix.hpp"

namespace cfduplex {

/// The one order that gets code of its own: most studies have four antennas per AP.
using CommonOrder = std::integral_constant<int, 4>;

/// Calls `kernel` with the order, as a type if it is the common one.
template <class Kernel>
void with_order(int order, const Kernel& kernel) {
  if (order == CommonOrder::value) return kernel(CommonOrder());
  kernel(order);
}

/// Room for the entries of a vector or a matrix: on the stack if the order is fixed, else in
/// `spare`, which must be large enough.
template <class Entry, class Order>
class Scratch {
 public:
  explicit Scratch(std::vector<Entry>& spare) : spare_(spare.data()) {}
  Entry* data() { return std::is_same_v<Order, int> ? spare_ : fixed_.data(); }

 private:
  std::array<Entry, CommonOrder::value * CommonOrder::value> fixed_;
  Entry* spare_;
};

/// Raising a diagonal by this factor costs no more than rounding does, and keeps a sum of positive
/// semidefinite terms so at any SNR. In single precision it rounds to 1.
inline double ridge_factor(int order) { return 1 + 4e-16 * (order + 8); }

/// Part by part, since GCC copies a whole Complex in narrower pieces.
template <class Real>
[[gnu::always_inline]] inline void copy_entry(const ComplexOf<Real>& from, ComplexOf<Real>& to) {
  to.real = from.real;
  to.imag = from.imag;
}

/// aᴴ b
template <class Real, class Order>
[[gnu::always_inline]] inline ComplexOf<Real> inner(Order n, const ComplexOf<Real>* a,
                                                    const ComplexOf<Real>* b) {
  ComplexOf<Real> sum{a[0].real * b[0].real, a[0].real * b[0].imag};
  sum.real += a[0].imag * b[0].imag;
  sum.imag -= a[0].imag * b[0].real;
  for (int i = 1; i < n; ++i) add_product(a[i], b[i], sum);
  return sum;
}

/// sum += |value|²
template <class Real>
[[gnu::always_inline]] inline void add_squared(const ComplexOf<Real>& value, PackOf<Real>& sum) {
  sum = sum + value.real * value.real + value.imag * value.imag;
}

/// matrix += v vᴴ
template <class Real, class Order>
[[gnu::always_inline]] inline void add_outer(Order n, const ComplexOf<Real>* __restrict v,
                                             PackOf<Real>* __restrict matrix) {
  const int size = n;
#pragma GCC unroll 4
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      matrix[i * n + j] = matrix[i * n + j] + v[i].real * v[j].real + v[i].imag * v[j].imag;
      matrix[j * n + i] = matrix[j * n + i] + v[i].imag * v[j].real - v[i].real * v[j].imag;
    }
    add_squared(v[i], matrix[i * n + i]);
  }
}

/// Adds what forms of that order need to know of v: v vᴴ, or ‖v‖² for order 1.
template <class Real, class Order>
[[gnu::always_inline]] inline void add_moments(Order n, const ComplexOf<Real>* v, int form_order,
                                               PackOf<Real>* moments) {
  if (form_order > 1) return add_outer(n, v, moments);
  PackOf<Real> sum = moments[0];
  for (int i = 0; i < n; ++i) add_squared(v[i], sum);
  moments[0] = sum;
}

/// tr(C V)
template <class Real>
inline PackOf<Real> apply_form(int order, const Real* form, const PackOf<Real>* moments) {
  if (order == 1) return form[0] * moments[0];
  std::array<PackOf<Real>, 2> sums{};
  const int size = order * order;
  for (int entry = 0; entry + 1 < size; entry += 2) {
    sums[0] += form[entry] * moments[entry];
    sums[1] += form[entry + 1] * moments[entry + 1];
  }
  if (size % 2 != 0) sums[0] += form[size - 1] * moments[size - 1];
  return simd::max(sums[0] + sums[1], PackOf<Real>{});
}

template <class Pack>
inline Pack trace(int order, const Pack* matrix) {
  Pack sum{};
  for (int i = 0; i < order; ++i) sum += matrix[i * order + i];
  return sum;
}

inline void add_form(int order, const double* __restrict form, double* __restrict sum) {
  for (int entry = 0; entry < order * order; ++entry) sum[entry] += form[entry];
}

/// Sets a form or a packed matrix to level × I.
inline void set_white(int order, double level, double* matrix) {
  std::fill_n(matrix, order * order, 0.0);
  for (int i = 0; i < order; ++i) matrix[i * order + i] = level;
}

/// The packed matrix of order n that a form of order n or 1 stands for, in every lane.
template <class Real, class Order>
[[gnu::always_inline]] inline void expand_form(Order n, int form_order, const double* form,
                                               PackOf<Real>* matrix) {
  const int size = n;
#pragma GCC unroll 4
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < n; ++j) {
      const double share = i == j ? 1 : form_order > 1 ? 0.5 : 0;
      matrix[i * n + j] = splat<Real>(share * form[form_order > 1 ? i * n + j : 0]);
    }
  }
}

/// Replaces a packed Z = L Lᴴ by L⁻¹. No eigenvalue of Z is below `floor`, which is positive.
template <class Real, class Order>
[[gnu::always_inline]] inline void invert_factor(Order n, double floor, PackOf<Real>* z) {
  const int size = n;
  const auto ridge = static_cast<Real>(ridge_factor(n));
#pragma GCC unroll 4
  for (int j = 0; j < size; ++j) {
    PackOf<Real> pivot = ridge * z[j * n + j];
    for (int k = 0; k < j; ++k) pivot -= squared<Real>({z[j * n + k], z[k * n + j]});
    const PackOf<Real> reciprocal = simd::inverse_sqrt(simd::max(pivot, splat<Real>(floor)));
    z[j * n + j] = reciprocal;
    for (int i = j + 1; i < n; ++i) {
      ComplexOf<Real> entry{z[i * n + j], z[j * n + i]};
      for (int k = 0; k < j; ++k) {
        entry.real = entry.real - z[i * n + k] * z[j * n + k] - z[k * n + i] * z[k * n + j];
        entry.imag = entry.imag - z[k * n + i] * z[j * n + k] + z[i * n + k] * z[k * n + j];
      }
      z[i * n + j] = reciprocal * entry.real;
      z[j * n + i] = reciprocal * entry.imag;
    }
  }
#pragma GCC unroll 4
  for (int i = 1; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      ComplexOf<Real> entry{z[i * n + j] * z[j * n + j], z[j * n + i] * z[j * n + j]};
      for (int k = j + 1; k < i; ++k) {
        entry.real = entry.real + z[i * n + k] * z[k * n + j] - z[k * n + i] * z[j * n + k];
        entry.imag = entry.imag + z[i * n + k] * z[j * n + k] + z[k * n + i] * z[k * n + j];
      }
      z[i * n + j] = -z[i * n + i] * entry.real;
      z[j * n + i] = -z[i * n + i] * entry.imag;
    }
  }
}

/// The largest Z(j, j) Z⁻¹(j, j), from Z's diagonal and L⁻¹. The pivots alone can hide it.
template <class Real, class Order>
[[gnu::always_inline]] inline PackOf<Real> condition_of(Order n, const PackOf<Real>* diagonal,
                                                        const PackOf<Real>* inverse) {
  const int size = n;
  PackOf<Real> condition{};
#pragma GCC unroll 4
  for (int j = 0; j < size; ++j) {
    PackOf<Real> sum = inverse[j * n + j] * inverse[j * n + j];
    for (int i = j + 1; i < n; ++i)
      add_squared<Real>({inverse[i * n + j], inverse[j * n + i]}, sum);
    condition = simd::max(condition, diagonal[j] * sum);
  }
  return condition;
}

/// out = T in, for a packed lower triangular T.
template <class Real, class Order, class Entry>
[[gnu::always_inline]] inline void lower_times(Order n, const Entry* __restrict t,
                                               const ComplexOf<Real>* __restrict in,
                                               ComplexOf<Real>* __restrict out) {
  const int size = n;
#pragma GCC unroll 4
  for (int i = 0; i < size; ++i) {
    ComplexOf<Real> sum{t[i * n + i] * in[i].real, t[i * n + i] * in[i].imag};
    for (int j = 0; j < i; ++j) {
      sum.real = sum.real + t[i * n + j] * in[j].real - t[j * n + i] * in[j].imag;
      sum.imag = sum.imag + t[i * n + j] * in[j].imag + t[j * n + i] * in[j].real;
    }
    out[i].real = sum.real;
    out[i].imag = sum.imag;
  }
}

/// v = Tᴴ v, for a packed lower triangular T.
template <class Real, class Order, class Entry>
[[gnu::always_inline]] inline void apply_adjoint(Order n, const Entry* __restrict t,
                                                 ComplexOf<Real>* __restrict v) {
  const int size = n;
#pragma GCC unroll 4
  for (int j = 0; j < size; ++j) {
    ComplexOf<Real> sum{t[j * n + j] * v[j].real, t[j * n + j] * v[j].imag};
    for (int i = j + 1; i < n; ++i) {
      sum.real = sum.real + t[i * n + j] * v[i].real + t[j * n + i] * v[i].imag;
      sum.imag = sum.imag + t[i * n + j] * v[i].imag - t[j * n + i] * v[i].real;
    }
    v[j].real = sum.real;
    v[j].imag = sum.imag;
  }
}

}  // namespace cfduplex
