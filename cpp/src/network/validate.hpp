// The parts of validate(Network) that other entry points share.
#pragma once

#include <cstdint>
#include <optional>

#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"

namespace cfduplex {

void validate(const Network& network, const Poll& poll);
void check_lengths(int pilot_length, int coherence_length);
void check_antennas(int antennas, std::optional<int> tx_antennas);
void check_noise(double noise_power);
void check_ue_noise(double ue_noise_power, double noise_power);
/// Checks gain, pilot_power and noise_power.
void check_pilot_phase(const Network& network);
/// The limits of fading that is not i.i.d. `cause` names the setting that makes it so.
void check_array_size(const char* cause, std::int64_t num_links, int antennas,
                      std::optional<int> tx_antennas);
/// Checks correlation, rician_factor and line_of_sight.
void check_fading(const Network& network, const Poll& poll);
Mode checked_mode(const char* name, std::int64_t value);

}  // namespace cfduplex
