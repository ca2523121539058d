// Inner values of the core, for the tests.
#include "modes/greedy/greedy.hpp"
#include "network_batch.hpp"
#include "se/se_calculator.hpp"
#include "support/random.hpp"

namespace cfduplex::bindings {
namespace {

Array<std::uint64_t> random_words(std::uint64_t seed, std::uint64_t drop, std::uint64_t purpose,
                                  std::uint64_t substream, py::ssize_t count) {
  RandomStream random({seed, drop, static_cast<Purpose>(purpose), substream});
  Array<std::uint64_t> words(count);
  std::generate_n(words.mutable_data(), count, [&] { return random.word(); });
  return words;
}

/// One (AP, mode, SINRs from the cached sums) per greedy step.
py::list greedy_trace(const NetworkBatch& batch) {
  const Terms& terms = batch.first().terms({});
  Utility utility;
  utility.update(batch.first(), Objective::kSum, {});
  py::list steps(terms.num_aps);
  Modes modes;
  Greedy().run(terms, utility, {}, modes,
               [&](int step, int ap, Mode mode, const Eigen::VectorXd& sinr) {
                 steps[step] = py::make_tuple(ap, static_cast<int>(mode), to_array(sinr));
               });
  return steps;
}

/// The SEs on the realizations that the schedulers choose on.
py::object scheduling_se(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                         EvaluationOptions options) {
  Modes modes;
  read_modes(given_modes.data(), static_cast<int>(given_modes.size()), modes);
  validate(modes, batch.num_aps());
  validate(options);
  options.for_scheduling = true;
  Evaluation result;
  SeCalculator().evaluate(batch.first(), modes, options, {}, result);
  return to_array(result.se);
}

}  // namespace

void bind_inspection(py::module_& module) {
  module.def("random_words", &random_words);
  module.def("greedy_trace", &greedy_trace);
  module.def("scheduling_se", &scheduling_se);
}

}  // namespace cfduplex::bindings
