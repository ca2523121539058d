#include "cfduplex/evaluator.hpp"

#include <stdexcept>

#include "network_batch.hpp"

namespace cfduplex::bindings {
namespace {

Modes to_modes(const Array<std::int64_t>& given) {
  Modes modes;
  read_modes(given.data(), static_cast<int>(given.size()), modes);
  return modes;
}

/// Calls keep the GIL, which makes each of them atomic. But a long one runs signal handlers, for
/// Ctrl-C, and no call may begin during those.
class SharedEvaluator {
 public:
  explicit SharedEvaluator(Evaluator evaluator) : evaluator_(std::move(evaluator)) {}

  Evaluator* operator->() {
    if (is_handling_signals_) throw std::runtime_error("the Evaluator is in the middle of a call");
    return &evaluator_;
  }
  Poll poll() {
    return Poll([this] {
      const auto lower = [](bool* flag) { *flag = false; };
      const std::unique_ptr<bool, decltype(lower)> raised(&is_handling_signals_, lower);
      *raised = true;
      raise_pending_signals();
    });
  }

 private:
  Evaluator evaluator_;
  bool is_handling_signals_ = false;
};

}  // namespace

void bind_evaluator(py::module_& module) {
  using Self = SharedEvaluator;
  py::class_<Self>(module, "Evaluator", py::module_local())
      .def(py::init([](const NetworkBatch& batch, const Array<std::int64_t>& modes,
                       const EvaluationOptions& options) {
        return Self(Evaluator(*batch.first().network, to_modes(modes), options));
      }))
      .def("set_mode",
           [](Self& self, int ap, int mode) { self->set_mode(ap, checked_mode("mode", mode)); })
      .def("set_modes",
           [](Self& self, const Array<std::int64_t>& modes) { self->set_modes(to_modes(modes)); })
      .def(
          "set_directions",
          [](Self& self, const py::object& flags) { self->set_directions(to_eigen<Flags>(flags)); })
      .def("set_active",
           [](Self& self, const py::object& flags) { self->set_active(to_eigen<Flags>(flags)); })
      .def("set_gain",
           [](Self& self, const py::object& gain, const py::object& ue_ue_gain,
              const py::object& serves) {
             self->set_gain(to_eigen<Eigen::MatrixXd>(gain), to_eigen<Eigen::MatrixXd>(ue_ue_gain),
                            to_eigen<FlagMatrix>(serves));
           })
      .def("improve",
           [](Self& self, const py::object& weights) {
             self->improve(to_eigen<Eigen::VectorXd>(weights), self.poll());
           })
      .def("marginal_gains",
           [](Self& self, const py::object& weights) {
             return to_array(self->marginal_gains(to_eigen<Eigen::VectorXd>(weights), self.poll()));
           })
      .def("se", [](Self& self) { return to_array(self->se(self.poll())); })
      .def("network", [](Self& self) { return network_fields(self->network()); })
      .def("modes", [](Self& self) {
        Array<std::int8_t> modes(self->network().num_aps());
        write_modes(self->modes(), modes.mutable_data());
        return modes;
      });
}

}  // namespace cfduplex::bindings
