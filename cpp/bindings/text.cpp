// The loop over the cells of a text table, which may have 16 million.
#include <charconv>
#include <limits>

#include "bindings.hpp"

namespace cfduplex::bindings {
namespace {

/// Reads the number at `first` and returns its end, or `first` if there is none. Both parsers round
/// correctly and ignore the locale. Python's is several times slower, but libc++ has no other.
const char* parse(const char* first, [[maybe_unused]] const char* last, double& value) {
#if defined(__cpp_lib_to_chars)
  const auto [end, error] = std::from_chars(first, last, value);
  return error == std::errc() ? end : first;
#else
  char* end = nullptr;
  value = PyOS_string_to_double(first, &end, nullptr);
  PyErr_Clear();
  return end;
#endif
}

/// The values of the first `count` cells of a row, with "." or "," as the decimal mark, and which
/// cells are odd: neither empty nor a plain number. Empty and odd cells are NaN.
py::tuple plain_numbers(std::string row, char between, int count) {
  Array<double> values(count);
  Array<bool> are_odd(count);
  double* const value = values.mutable_data();
  bool* const is_odd = are_odd.mutable_data();
  std::fill_n(value, count, std::numeric_limits<double>::quiet_NaN());
  std::fill_n(is_odd, count, false);
  std::replace(row.begin(), row.end(), ',', '.');
  const char* next = row.c_str();
  const char* const last = next + row.size();
  for (int cell = 0; cell < count && next < last; ++cell, ++next) {
    while (*next == ' ') ++next;
    if (next == last || *next == between) continue;
    double parsed = 0;
    const char* end = parse(next, last, parsed);
    while (*end == ' ') ++end;
    next = std::find(end, last, between);
    is_odd[cell] = end != next;
    if (!is_odd[cell]) value[cell] = parsed;
  }
  return py::make_tuple(values, are_odd);
}

}  // namespace

void bind_text(py::module_& module) { module.def("plain_numbers", &plain_numbers); }

}  // namespace cfduplex::bindings
