#include <algorithm>

#include "cfduplex/traffic.hpp"
#include "support/checks.hpp"

namespace cfduplex {

void validate(const Traffic& traffic, int num_ues) {
  const auto& rates = traffic.arrival_rate_hz;
  for (const double rate : rates) check_range("arrival_rate_hz", rate, 0, 1e9);
  check_range("file_bytes", traffic.file_bytes, 1, 1e15);
  check_range("slot_ms", traffic.slot_ms, 1e-6, 1e6);
  check_range("duration_s", traffic.duration_s, 1e-9, 1e9);
  check_range("bandwidth_hz", traffic.bandwidth_hz, 1e3, 1e12);
  const double slots = traffic.duration_s * 1000 / traffic.slot_ms;
  if (slots < 1 - 1e-9 || slots > kMaxSlots) {
    refuse("duration_s and slot_ms give " + text(slots) +
           " slots in a drop; the limits are 1 and " + text(kMaxSlots));
  }
  const double files = std::max(rates[0], rates[1]) * traffic.duration_s * num_ues;
  if (files > kMaxFiles) {
    refuse("arrival_rate_hz, duration_s and num_ues give about " + text(files) +
           " files in a drop; the limit of files that may wait is " + text(kMaxFiles));
  }
  const std::string& pattern = traffic.tdd_pattern;
  check_count("the length of tdd_pattern", static_cast<std::int64_t>(pattern.size()), 0,
              kMaxPatternSlots);
  if (pattern.find_first_not_of("DUS") != std::string::npos) {
    refuse("tdd_pattern is '" + pattern + "'; it must consist of D, U and S");
  }
}

}  // namespace cfduplex
