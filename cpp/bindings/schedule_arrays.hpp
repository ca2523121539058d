#pragma once

#include "network_batch.hpp"

namespace cfduplex::bindings {

/// The schedule of each network of a batch. Only write() works without the GIL.
struct ScheduleArrays {
  explicit ScheduleArrays(const NetworkBatch& batch)
      : modes(batch.output<std::int8_t>({batch.num_aps()})),
        sum_se(batch.output<double>({})),
        objective_value(batch.output<double>({})),
        upper_bound(batch.output<double>({})),
        is_optimal(batch.output<bool>({})),
        nodes(batch.output<std::int64_t>({})) {}

  void write(std::int64_t item, const Schedule& schedule) {
    write_modes(schedule.modes, modes.mutable_data() + item * schedule.modes.size());
    sum_se.mutable_data()[item] = schedule.sum_se;
    objective_value.mutable_data()[item] = schedule.objective_value;
    upper_bound.mutable_data()[item] = schedule.upper_bound;
    is_optimal.mutable_data()[item] = schedule.is_optimal;
    nodes.mutable_data()[item] = schedule.nodes;
  }

  /// The fields of the Python Schedule.
  py::tuple fields(const NetworkBatch& batch) const {
    return py::make_tuple(modes, batch.scalars(sum_se), batch.scalars(objective_value),
                          batch.scalars(upper_bound), batch.scalars(is_optimal),
                          batch.scalars(nodes));
  }

  Array<std::int8_t> modes;
  Array<double> sum_se, objective_value, upper_bound;
  Array<bool> is_optimal;
  Array<std::int64_t> nodes;
};

}  // namespace cfduplex::bindings
