// Inner values of the core, for the tests.
#include "modes/greedy/greedy.hpp"
#include "network_batch.hpp"
#include "se/frozen/frozen_model.hpp"
#include "se/se_calculator.hpp"
#include "support/random.hpp"
#include "time/shares.hpp"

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

/// The SINRs on frozen moments at the given modes, and after each move: an AP that flips and a UE
/// that rests or wakes, either of which may be −1.
py::list frozen_sinr(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                     const EvaluationOptions& options, bool rests_ues,
                     const std::vector<std::pair<int, int>>& moves) {
  const UeOrder& order = batch.first().order;
  Slot slot{{}, Eigen::VectorXd::Ones(order.num_places())};
  read_modes(given_modes.data(), batch.num_aps(), slot.modes);
  py::list found;
  const auto add = [&](const Eigen::VectorXd& by_place) {
    Eigen::VectorXd by_ue = Eigen::VectorXd::Zero(batch.num_ues());
    for (int place = 0; place < order.num_places(); ++place)
      by_ue[order.ue[place]] = by_place[place];
    found.append(to_array(by_ue));
  };
  const Poll poll;
  FrozenModel model;
  model.reset(batch.first(), options, rests_ues, poll);
  add(model.start(slot));
  for (const auto& [ap, ue] : moves) {
    const auto end = order.ue.begin() + order.num_places();
    const auto at = std::find(order.ue.begin(), end, ue);
    const Move move{ap, at == end ? -1 : static_cast<int>(at - order.ue.begin())};
    if (move.ap < 0 && move.place < 0) continue;
    slot.apply(move);
    add(model.try_move(slot, move));
    model.accept(slot, move);
  }
  return found;
}

/// The best shares of the slots in the columns of `se`, and the UEs' prices.
py::tuple best_shares(const py::object& se, bool is_proportional, const py::object& weights,
                      const py::object& floors) {
  ShareSolver solver;
  solver.solve(
      to_eigen<Eigen::MatrixXd>(se),
      {is_proportional, to_eigen<Eigen::VectorXd>(weights), to_eigen<Eigen::VectorXd>(floors)}, {});
  return py::make_tuple(to_array(solver.shares()), to_array(solver.prices()));
}

/// The SEs and powers on the same draws, but in double precision throughout.
py::tuple evaluate_in_double(const NetworkBatch& batch, const Array<std::int64_t>& given_modes,
                             const EvaluationOptions& options) {
  Modes modes;
  read_modes(given_modes.data(), static_cast<int>(given_modes.size()), modes);
  validate(modes, batch.num_aps());
  validate(options);
  Workspaces workspaces;
  Evaluation result;
  scheme(options.processing)
      .evaluate({batch.first(), modes, options, {}, workspaces, false}, result);
  return py::make_tuple(to_array(result.sinr), to_array(result.se), to_array(result.se_error),
                        to_array(result.radiated_power), result.sum_se, result.sum_se_error);
}

}  // namespace

void bind_inspection(py::module_& module) {
  module.def("random_words", &random_words);
  module.def("greedy_trace", &greedy_trace);
  module.def("best_shares", &best_shares);
  module.def("frozen_sinr", &frozen_sinr);
  module.def("evaluate_in_double", &evaluate_in_double);
  module.def("scheduling_se", &scheduling_se);
}

}  // namespace cfduplex::bindings
