// Input checks. Each message names the argument, what it was and what it must be.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>

namespace cfduplex {

/// Throws std::invalid_argument.
[[noreturn]] void refuse(const std::string& message);

/// A number as a message shows it.
std::string text(double value);

void check_count(const char* name, std::int64_t value, std::int64_t low, std::int64_t high);
void check_range(const char* name, double value, double low, double high);
void check_length(const char* name, Eigen::Index length, Eigen::Index expected, const char* per);
void check_shape(const char* name, Eigen::Index rows, Eigen::Index cols, Eigen::Index expected_rows,
                 Eigen::Index expected_cols);
/// Every entry is finite, not negative and at most `high`.
void check_linear(const char* name, const Eigen::MatrixXd& values, double high);
void check_linear(const char* name, const Eigen::VectorXd& values, double high);
/// Empty, or one weight per UE of which at least one is positive.
void check_weights(const Eigen::VectorXd& weights, int num_ues);

}  // namespace cfduplex
