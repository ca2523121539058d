#include "support/checks.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <stdexcept>

#include "cfduplex/network.hpp"

namespace cfduplex {
namespace {

template <class Place>
void check_entries(const char* name, const double* values, Eigen::Index count, double high,
                   Place place) {
  for (Eigen::Index index = 0; index < count; ++index) {
    const double value = values[index];
    if (value >= 0 && value <= high) continue;
    const std::string found = std::string(name) + "[" + place(index) + "] is " + text(value);
    if (value < 0) {
      refuse(found + "; it must be linear and not negative (if it is in dB, pass 10 ** (x / 10))");
    }
    refuse(found + (std::isfinite(value) ? "; the limit is " + text(high) : "; it must be finite"));
  }
}

}  // namespace

void refuse(const std::string& message) { throw std::invalid_argument(message); }

std::string text(double value) {
  if (std::isnan(value)) return "NaN";
  std::array<char, 32> buffer{};
  const int length = std::snprintf(buffer.data(), buffer.size(), "%.10g", value);
  return {buffer.data(), static_cast<std::size_t>(length)};
}

void check_count(const char* name, std::int64_t value, std::int64_t low, std::int64_t high) {
  if (value >= low && value <= high) return;
  refuse(std::string(name) + " is " + std::to_string(value) + "; it must be from " +
         std::to_string(low) + " to " + std::to_string(high));
}

void check_range(const char* name, double value, double low, double high) {
  if (value >= low && value <= high) return;
  refuse(std::string(name) + " is " + text(value) + "; it must be from " + text(low) + " to " +
         text(high));
}

void check_length(const char* name, Eigen::Index length, Eigen::Index expected, const char* per) {
  if (length == expected) return;
  refuse(std::string(name) + " has " + std::to_string(length) + " entries; it must have " +
         std::to_string(expected) + ", one per " + per);
}

void check_shape(const char* name, Eigen::Index rows, Eigen::Index cols, Eigen::Index expected_rows,
                 Eigen::Index expected_cols) {
  if (rows == expected_rows && cols == expected_cols) return;
  refuse(std::string(name) + " has shape (" + std::to_string(rows) + ", " + std::to_string(cols) +
         "); it must be (" + std::to_string(expected_rows) + ", " + std::to_string(expected_cols) +
         ")");
}

void check_linear(const char* name, const Eigen::MatrixXd& values, double high) {
  check_entries(name, values.data(), values.size(), high, [&](Eigen::Index index) {
    return std::to_string(index % values.rows()) + ", " + std::to_string(index / values.rows());
  });
}

void check_linear(const char* name, const Eigen::VectorXd& values, double high) {
  check_entries(name, values.data(), values.size(), high,
                [](Eigen::Index index) { return std::to_string(index); });
}

void check_weights(const Eigen::VectorXd& weights, int num_ues) {
  if (weights.size() == 0) return;
  check_length("weights", weights.size(), num_ues, "UE");
  check_linear("weights", weights, kMaxLevel);
  if (weights.maxCoeff() == 0) refuse("weights are all 0; at least one must be positive");
}

}  // namespace cfduplex
