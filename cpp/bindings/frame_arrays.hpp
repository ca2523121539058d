#pragma once

#include <algorithm>

#include "cfduplex/frame.hpp"
#include "network_batch.hpp"

namespace cfduplex::bindings {

/// The fields of the Python Frame. Those of a batch are padded with zeros to the most slots.
inline py::tuple frame_fields(const NetworkBatch& batch, const std::vector<Frame>& frames) {
  py::ssize_t most = 0;
  for (const Frame& frame : frames)
    most = std::max<py::ssize_t>(most, py::ssize_t_cast(frame.slots.size()));
  const auto zeros = [](auto array) {
    std::fill_n(array.mutable_data(), array.size(), 0);
    return array;
  };
  const int aps = batch.num_aps();
  const int ues = batch.num_ues();
  auto shares = zeros(batch.output<double>({most}));
  auto modes = zeros(batch.output<std::int8_t>({most, aps}));
  auto active = zeros(batch.output<bool>({most, ues}));
  auto se = zeros(batch.output<double>({most, ues}));
  for (std::int64_t item = 0; item < batch.size(); ++item) {
    py::ssize_t row = item * most;
    for (const FrameSlot& slot : frames[item].slots) {
      shares.mutable_data()[row] = slot.share;
      write_modes(slot.modes, modes.mutable_data() + row * aps);
      copy_out(slot.active, active.mutable_data() + row * ues);
      copy_out(slot.se, se.mutable_data() + row * ues);
      ++row;
    }
  }
  return py::make_tuple(shares, modes, active, se);
}

}  // namespace cfduplex::bindings
