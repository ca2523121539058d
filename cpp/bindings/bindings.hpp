// What the binding files share. They convert arrays and release the GIL, and do no arithmetic.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <Eigen/Core>
#include <algorithm>
#include <chrono>
#include <initializer_list>
#include <string>
#include <vector>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"
#include "cfduplex/schedule.hpp"
#include "network/validate.hpp"
#include "support/checks.hpp"

namespace cfduplex::bindings {

namespace py = pybind11;

template <class Scalar>
using Array = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;

void bind_options(py::module_& module);
void bind_network(py::module_& module);
void bind_evaluator(py::module_& module);
void bind_power(py::module_& module);
void bind_scenario(py::module_& module);
void bind_inspection(py::module_& module);
void bind_mmse(py::module_& module);

/// Copies a row-major buffer into an Eigen vector or matrix that already has its size.
template <class Scalar, class Dense>
void copy_in(const Scalar* from, Dense& to) {
  for (Eigen::Index row = 0; row < to.rows(); ++row) {
    for (Eigen::Index col = 0; col < to.cols(); ++col) {
      to(row, col) = static_cast<typename Dense::Scalar>(*from++);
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

template <class Dense>
Array<typename Dense::Scalar> to_array(const Dense& dense) {
  using Result = Array<typename Dense::Scalar>;
  Result array =
      Dense::IsVectorAtCompileTime ? Result(dense.size()) : Result({dense.rows(), dense.cols()});
  auto* to = array.mutable_data();
  for (Eigen::Index row = 0; row < dense.rows(); ++row) {
    for (Eigen::Index col = 0; col < dense.cols(); ++col) *to++ = dense(row, col);
  }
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

template <class Body>
auto without_gil(Body body) {
  const py::gil_scoped_release release;
  return body();
}

/// For use without the GIL: takes it now and then, to let Ctrl-C raise and to call `also`.
inline Poll signal_poll(std::function<void()> also = {}) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kInterval = std::chrono::milliseconds(50);
  return Poll([also = std::move(also), due = Clock::now() + kInterval, kInterval]() mutable {
    if (Clock::now() < due) return;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (also) also();
    due = Clock::now() + kInterval;
  });
}

}  // namespace cfduplex::bindings
