// What the binding files share. They convert arrays and release the GIL, and do no arithmetic.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <Eigen/Core>
#include <algorithm>
#include <initializer_list>
#include <string>
#include <vector>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/schedule.hpp"
#include "gil.hpp"
#include "network/validate.hpp"
#include "support/checks.hpp"

namespace cfduplex::bindings {

template <class Scalar>
using Array = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;

// Every class is module-local, since the builds for several instruction sets share its name.
void bind_network(py::module_& module);
void bind_evaluate(py::module_& module);
void bind_schedule(py::module_& module);
void bind_solve(py::module_& module);
void bind_evaluator(py::module_& module);
void bind_power(py::module_& module);
void bind_scenario(py::module_& module);
void bind_drops(py::module_& module);
void bind_bounds(py::module_& module);
void bind_inspection(py::module_& module);
void bind_mmse(py::module_& module);
void bind_text(py::module_& module);

/// Copies a row-major buffer into an Eigen vector or matrix that already has its size.
template <class Scalar, class Dense>
void copy_in(const Scalar* from, Dense& to) {
  using Entry = typename Dense::Scalar;
  const Eigen::Index rows = Dense::IsRowMajor ? to.size() : to.rows();
  const Eigen::Index cols = Dense::IsRowMajor ? 1 : to.cols();
  Entry* const entries = to.data();
  // In bands of rows, whose cache lines serve several columns even if the matrix is large.
  const Eigen::Index band = cols <= 256 ? rows : 8;
  for (Eigen::Index first = 0; first < rows; first += band) {
    const Eigen::Index end = std::min(first + band, rows);
    for (Eigen::Index col = 0; col < cols; ++col) {
      for (Eigen::Index row = first; row < end; ++row) {
        entries[row + col * rows] = static_cast<Entry>(from[row * cols + col]);
      }
    }
  }
}

template <class Dense>
Dense to_eigen(const py::handle& object) {
  const auto array = object.cast<Array<typename Dense::Scalar>>();
  Dense dense;
  dense.resize(array.shape(0), Dense::IsVectorAtCompileTime ? 1 : array.shape(1));
  copy_in(array.data(), dense);
  return dense;
}

/// The reverse of copy_in.
template <class Dense, class Scalar>
void copy_out(const Dense& from, Scalar* to) {
  const auto* entries = from.data();
  const Eigen::Index rows = from.rows();
  const Eigen::Index cols = from.cols();
  if (Dense::IsRowMajor || cols == 1) {
    std::copy_n(entries, from.size(), to);
    return;
  }
  for (Eigen::Index row = 0; row < rows; ++row) {
    for (Eigen::Index col = 0; col < cols; ++col) *to++ = entries[row + col * rows];
  }
}

template <class Dense>
Array<typename Dense::Scalar> to_array(const Dense& dense) {
  using Result = Array<typename Dense::Scalar>;
  Result array =
      Dense::IsVectorAtCompileTime ? Result(dense.size()) : Result({dense.rows(), dense.cols()});
  copy_out(dense, array.mutable_data());
  return array;
}

inline void read_modes(const std::int64_t* from, int count, Modes& modes) {
  modes.resize(count);
  for (int ap = 0; ap < count; ++ap) modes[ap] = checked_mode("an entry of modes", from[ap]);
}

inline void write_modes(const Modes& modes, std::int8_t* to) {
  for (const Mode mode : modes) *to++ = static_cast<std::int8_t>(mode);
}

/// The value whose name is `name`. Python has checked the name already.
template <class Value>
Value by_name(const std::string& name, std::initializer_list<std::pair<const char*, Value>> known) {
  for (const auto& [known_name, value] : known) {
    if (name == known_name) return value;
  }
  refuse("unknown name '" + name + "'");
}

Objective objective_by_name(const std::string& name);

/// The same in a table of algorithms.
template <class Row>
auto id_by_name(const std::string& name, const std::vector<Row>& table) {
  for (const Row& row : table) {
    if (name == row.name) return row.id;
  }
  refuse("unknown name '" + name + "'");
}

/// A table of algorithms for Python: each name with the set of its traits.
template <class Row>
py::dict traits_by_name(const std::vector<Row>& table,
                        std::initializer_list<std::pair<const char*, unsigned>> traits) {
  py::dict rows;
  for (const Row& row : table) {
    py::set held;
    for (const auto& [name, bit] : traits) {
      if ((row.traits & bit) != 0) held.add(name);
    }
    rows[row.name] = py::frozenset(held);
  }
  return rows;
}

}  // namespace cfduplex::bindings
