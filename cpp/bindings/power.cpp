#include "cfduplex/power.hpp"

#include <memory>

#include "power_arrays.hpp"
#include "powers/fractional.hpp"
#include "powers/power_optimizer.hpp"

namespace cfduplex::bindings {
namespace {

/// Without a downlink exponent, the allocation that it returns has no meaning.
py::tuple fractional_batch(const NetworkBatch& batch, std::optional<double> ul_exponent,
                           std::optional<double> dl_exponent, int threads) {
  check_exponents(ul_exponent, dl_exponent);
  PowerArrays powers(batch);
  batch.for_each_raw(threads, [&]() -> NetworkBatch::RawTask {
    return [&, network = Network(), per_ue = Eigen::VectorXd(), per_ap = Eigen::VectorXd()](
               std::int64_t item, const Network& given, const Estimates* /*known*/,
               const Poll& /*poll*/) mutable {
      network = given;
      apply_fractional(ul_exponent, dl_exponent, network, per_ue, per_ap);
      powers.write(item, network);
    };
  });
  return py::make_tuple(powers.ul_power, powers.dl_allocation);
}

py::tuple optimize_batch(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                         const std::string& objective, const py::object& weights,
                         const EvaluationOptions& evaluation, const py::object& min_se,
                         const Array<std::uint64_t>& drops, int threads) {
  const PowerOptions options{objective_by_name(objective), to_eigen<Eigen::VectorXd>(weights),
                             evaluation, to_eigen<Eigen::VectorXd>(min_se)};
  validate(options, batch.num_ues());
  const int aps = batch.num_aps();
  PowerArrays powers(batch);
  Array<bool> converged = batch.output<bool>({});
  Array<double> gap = batch.output<double>({});
  Array<bool> meets_min_se = batch.output<bool>({});
  batch.for_each(threads, [&]() -> NetworkBatch::Task {
    return [&, optimizer = std::make_shared<PowerOptimizer>(), network = Network(),
            item_options = options, modes = Modes()](std::int64_t item, const Prepared& prepared,
                                                     const Poll& poll) mutable {
      read_modes(given_modes.data() + item * aps, aps, modes);
      network = *prepared.network;
      item_options.evaluation.drop = drops.data()[item];
      const PowerStatus status = optimizer->optimize(prepared, modes, item_options,
                                                     prepared.network->ul_power, poll, network);
      powers.write(item, network);
      converged.mutable_data()[item] = status.converged;
      gap.mutable_data()[item] = status.gap;
      meets_min_se.mutable_data()[item] = status.meets_min_se;
    };
  });
  return py::make_tuple(powers.ul_power, powers.dl_allocation, converged, gap, meets_min_se);
}

}  // namespace

void bind_power(py::module_& module) {
  const EnergyModel usual;
  module.attr("DEFAULT_ENERGY") = py::dict(
      py::arg("antenna_power_w") = usual.antenna_power_w, py::arg("ap_power_w") = usual.ap_power_w,
      py::arg("backhaul_w_per_gbps") = usual.backhaul_w_per_gbps,
      py::arg("amplifier_efficiency") = usual.amplifier_efficiency,
      py::arg("ue_power_w") = usual.ue_power_w);
  module.attr("MAX_CONSUMPTION") = kMaxConsumption;
  module.def("fractional_power", &fractional_batch);
  module.def("optimize_power", &optimize_batch);
}

}  // namespace cfduplex::bindings
