#pragma once

#include "network_batch.hpp"

namespace cfduplex::bindings {

/// The new powers of each network of a batch.
struct PowerArrays {
  explicit PowerArrays(const NetworkBatch& batch)
      : ul_power(batch.output<double>({batch.num_ues()})),
        dl_allocation(batch.output<double>({batch.num_aps(), batch.num_ues()})) {}

  void write(std::int64_t item, const Network& network) {
    const int ues = network.num_ues();
    std::copy_n(network.ul_power.data(), ues, ul_power.mutable_data() + item * ues);
    copy_out(network.dl_allocation, dl_allocation.mutable_data() + item * network.gain.size());
  }

  Array<double> ul_power, dl_allocation;
};

}  // namespace cfduplex::bindings
