#include "cfduplex/power.hpp"

#include <memory>

#include "network_batch.hpp"
#include "powers/alternation.hpp"
#include "powers/fractional.hpp"
#include "powers/validate_power.hpp"
#include "schedule_arrays.hpp"

namespace cfduplex::bindings {
namespace {

/// The new powers of each network of a batch.
struct PowerArrays {
  explicit PowerArrays(const NetworkBatch& batch)
      : ul_power(batch.output<double>({batch.num_ues()})),
        dl_allocation(batch.output<double>({batch.num_aps(), batch.num_ues()})) {}

  void write(std::int64_t item, const Network& network) {
    const int ues = network.num_ues();
    std::copy_n(network.ul_power.data(), ues, ul_power.mutable_data() + item * ues);
    double* to = dl_allocation.mutable_data() + item * network.gain.size();
    const double* from = network.dl_allocation.data();
    const Eigen::Index aps = network.dl_allocation.rows();
    for (Eigen::Index ap = 0; ap < aps; ++ap) {
      for (int ue = 0; ue < ues; ++ue) *to++ = from[ap + ue * aps];
    }
  }

  Array<double> ul_power, dl_allocation;
};

/// Without a downlink exponent, the allocation that it returns has no meaning.
py::tuple fractional_batch(const NetworkBatch& batch, std::optional<double> ul_exponent,
                           std::optional<double> dl_exponent, int threads) {
  check_exponents(ul_exponent, dl_exponent);
  PowerArrays powers(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, network = Network(), per_ue = Eigen::VectorXd(), per_ap = Eigen::VectorXd()](
               std::int64_t item, const Prepared& prepared, const Poll& /*poll*/) mutable {
      network = *prepared.network;
      apply_fractional(ul_exponent, dl_exponent, network, per_ue, per_ap);
      powers.write(item, network);
    };
  });
  return py::make_tuple(powers.ul_power, powers.dl_allocation);
}

py::tuple optimize_batch(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                         const std::string& objective, const py::object& weights, int threads) {
  const PowerOptions options{objective_by_name(objective), to_eigen<Eigen::VectorXd>(weights)};
  validate(options, batch.num_ues());
  const int aps = batch.num_aps();
  PowerArrays powers(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return
        [&, optimizer = std::make_shared<PowerOptimizer>(), network = Network(), modes = Modes()](
            std::int64_t item, const Prepared& prepared, const Poll& poll) mutable {
          read_modes(given_modes.data() + item * aps, aps, modes);
          network = *prepared.network;
          optimizer->optimize(prepared, modes, options, prepared.network->ul_power, poll, network);
          powers.write(item, network);
        };
  });
  return py::make_tuple(powers.ul_power, powers.dl_allocation);
}

py::tuple alternate_batch(const NetworkBatch& batch, const ScheduleOptions& scheduling,
                          const std::string& objective, int rounds,
                          std::optional<double> ul_exponent, std::optional<double> dl_exponent,
                          int threads) {
  struct Workspace {
    Network network;
    Prepared prepared;
    Scheduler scheduler;
    PowerOptimizer optimizer;
    Alternation alternation;
    Schedule schedule;
    Eigen::VectorXd per_ue, per_ap;
  };
  const int aps = batch.num_aps();
  const PowerOptions power{objective_by_name(objective), scheduling.weights};
  validate(power, batch.num_ues());
  validate(scheduling, aps, batch.num_ues());
  check_alternation(scheduling, rounds);
  check_exponents(ul_exponent, dl_exponent);
  PowerArrays powers(batch);
  ScheduleArrays schedules(batch);
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, own = std::make_shared<Workspace>()](std::int64_t item, const Prepared& given,
                                                    const Poll& poll) {
      own->network = *given.network;
      apply_fractional(ul_exponent, dl_exponent, own->network, own->per_ue, own->per_ap);
      own->prepared.update(own->network);
      Schedule& result = own->schedule;
      own->scheduler.choose_modes(own->prepared, scheduling, poll, result);
      own->alternation.run({scheduling, power, given.network->ul_power, rounds}, own->scheduler,
                           own->optimizer, poll, own->prepared, own->network, result);
      powers.write(item, own->network);
      schedules.write(item, result);
    };
  });
  return py::make_tuple(powers.ul_power, powers.dl_allocation, schedules.fields(batch));
}

}  // namespace

void bind_power(py::module_& module) {
  module.def("fractional_power", &fractional_batch);
  module.def("optimize_power", &optimize_batch);
  module.def("schedule_with_power", &alternate_batch);
}

}  // namespace cfduplex::bindings
