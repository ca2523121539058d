#include "cfduplex/evaluator.hpp"

#include "network_batch.hpp"

namespace cfduplex::bindings {
namespace {

Modes to_modes(const Array<std::int64_t>& given) {
  Modes modes;
  read_modes(given.data(), static_cast<int>(given.size()), modes);
  return modes;
}

}  // namespace

// These calls keep the GIL, which makes each of them atomic.
void bind_evaluator(py::module_& module) {
  py::class_<Evaluator>(module, "Evaluator", py::module_local())
      .def(py::init([](const NetworkBatch& batch, const Array<std::int64_t>& modes,
                       const EvaluationOptions& options) {
        return Evaluator(*batch.first().network, to_modes(modes), options);
      }))
      .def("set_mode",
           [](Evaluator& self, int ap, int mode) { self.set_mode(ap, checked_mode("mode", mode)); })
      .def("set_modes", [](Evaluator& self,
                           const Array<std::int64_t>& modes) { self.set_modes(to_modes(modes)); })
      .def("set_directions",
           [](Evaluator& self, const py::object& flags) {
             self.set_directions(to_eigen<Flags>(flags));
           })
      .def("marginal_gains",
           [](Evaluator& self, const py::object& weights) {
             return to_array(self.marginal_gains(to_eigen<Eigen::VectorXd>(weights),
                                                 Poll(raise_pending_signals)));
           })
      .def("se", [](Evaluator& self) { return to_array(self.se()); })
      .def("is_uplink", [](const Evaluator& self) { return to_array(self.network().is_uplink); })
      .def("modes", [](const Evaluator& self) {
        Array<std::int8_t> modes(self.network().num_aps());
        write_modes(self.modes(), modes.mutable_data());
        return modes;
      });
}

}  // namespace cfduplex::bindings
