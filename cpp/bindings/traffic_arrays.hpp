#pragma once

#include "cfduplex/traffic.hpp"
#include "network_batch.hpp"

namespace cfduplex::bindings {

/// The fields of the Python Traffic.
inline py::dict traffic_fields(const NetworkBatch& batch,
                               const std::vector<TrafficResult>& results) {
  py::dict fields;
  const auto add_by_ue = [&](const char* name, auto member, auto array) {
    for (std::int64_t item = 0; item < batch.size(); ++item) {
      copy_out(results[item].*member, array.mutable_data() + item * batch.num_ues());
    }
    fields[name] = array;
  };
  const auto add = [&](const std::string& name, auto read) {
    auto array = batch.output<double>({});
    std::transform(results.begin(), results.end(), array.mutable_data(), read);
    fields[name.c_str()] = batch.scalars(array);
  };
  using R = TrafficResult;
  add_by_ue("num_files", &R::num_files, batch.output<std::int64_t>({batch.num_ues()}));
  add_by_ue("file_throughput_mbps", &R::file_throughput_mbps,
            batch.output<double>({batch.num_ues()}));
  add_by_ue("mean_delay_ms", &R::mean_delay_ms, batch.output<double>({batch.num_ues()}));
  for (std::size_t index = 0; index < kDelayPercentiles.size(); ++index) {
    const std::string rest = "_delay_p" + std::to_string(kDelayPercentiles[index]) + "_ms";
    add("ul" + rest, [=](const R& one) { return one.ul_delay_ms[index]; });
    add("dl" + rest, [=](const R& one) { return one.dl_delay_ms[index]; });
  }
  add("carried_share", [](const R& one) { return one.carried_share; });
  add("busy_share", [](const R& one) { return one.busy_share; });
  return fields;
}

}  // namespace cfduplex::bindings
