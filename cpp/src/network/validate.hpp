// The parts of validate(Network) that other entry points share.
#pragma once

#include <cstdint>
#include <optional>

#include "cfduplex/network.hpp"

namespace cfduplex {

void check_lengths(int pilot_length, int coherence_length);
void check_antennas(int antennas, std::optional<int> tx_antennas);
void check_noise(double noise_power);
/// Checks gain, pilot_power and noise_power.
void check_pilot_phase(const Network& network);
Mode checked_mode(const char* name, std::int64_t value);

}  // namespace cfduplex
