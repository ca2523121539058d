#pragma once

#include <optional>

#include "cfduplex/scenario.hpp"

namespace cfduplex {

void check_exponents(std::optional<double> ul_exponent, std::optional<double> dl_exponent);
void check_alternation(const ScheduleOptions& scheduling, int rounds);
/// The scenario's power_control, and its combination with the other fields.
void check_power_control(const Scenario& scenario);

}  // namespace cfduplex
