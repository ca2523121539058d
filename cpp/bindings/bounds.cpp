// The bounds of the scheduler "optimal", for the tests. Values are scores (se/utility.hpp).
#include "modes/optimal/branch_and_bound.hpp"
#include "network_batch.hpp"

namespace cfduplex::bindings {
namespace {

struct SearchNode {
  SearchNode(const NetworkBatch& batch, const ScheduleOptions& options,
             const Array<std::int64_t>& given_modes)
      : terms(batch.first().terms(options.evaluation)) {
    utility.update(batch.first(), options.objective, options.weights);
    read_modes(given_modes.data(), terms.num_aps, modes);
  }

  const Terms& terms;
  Utility utility;
  Modes modes;
};

/// (K) intercepts, (K) caps and (M, K) slopes. `cell` fixes the APs that `modes` fixes, and more.
py::tuple cell_planes(const NetworkBatch& batch, const ScheduleOptions& options,
                      const Array<std::int64_t>& modes, const Array<std::int64_t>& cell,
                      const py::object& guess) {
  const SearchNode node(batch, options, modes);
  NodeTerms free;
  free.update(node.terms, node.modes, to_eigen<Eigen::VectorXd>(guess));
  Eigen::VectorXd intercepts(batch.num_ues());
  Eigen::VectorXd caps(batch.num_ues());
  Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(batch.num_aps(), batch.num_ues());
  for (int place = 0; place < free.num_places(); ++place) {
    const int ue = node.terms.ue[place];
    const Mode own_mode = place < free.num_uplink ? Mode::kUplink : Mode::kDownlink;
    std::vector<double> rows(free.num_rows(), kCellOff);
    for (int row = 0; row < free.num_free(); ++row) {
      const auto mode = static_cast<Mode>(cell.at(free.aps[row]));
      if (mode == own_mode) rows[row] = kCellOn;
      if (mode == Mode::kOff) rows[row] = 0;
    }
    const CellBound::Plane plane = CellBound().fill(free, node.utility, place, rows.data());
    intercepts[ue] = plane.intercept;
    caps[ue] = plane.cap;
    for (int row = 0; row < free.num_free(); ++row) {
      if (!std::isinf(rows[row])) slopes(free.aps[row], ue) = rows[row];
    }
  }
  return py::make_tuple(to_array(intercepts), to_array(caps), to_array(slopes));
}

/// The bound, its (M, K) prices, and the (free APs, 2) bounds if one more AP is uplink or downlink.
py::tuple priced_bound(const NetworkBatch& batch, const ScheduleOptions& options,
                       const Array<std::int64_t>& modes, const py::object& guess,
                       const py::object& first_prices, double cutoff) {
  const SearchNode node(batch, options, modes);
  auto prices = to_eigen<Eigen::MatrixXd>(first_prices);
  PriceGuess state{prices, to_eigen<Eigen::VectorXd>(guess)};
  for (int place = 0; place < prices.cols(); ++place) {
    state.prices.col(place) = prices.col(node.terms.ue[place]);
  }
  PricedBound priced;
  const double bound = priced.run(node.terms, node.utility, node.modes,
                                  {cutoff, static_cast<double>(options.node_limit)}, {}, state);
  for (int place = 0; place < prices.cols(); ++place) {
    prices.col(node.terms.ue[place]) = state.prices.col(place);
  }
  Eigen::MatrixXd narrowed(priced.free_aps().size(), 2);
  for (int row = 0; row < narrowed.rows(); ++row) {
    narrowed(row, 0) = priced.bound_if(row, Mode::kUplink);
    narrowed(row, 1) = priced.bound_if(row, Mode::kDownlink);
  }
  return py::make_tuple(bound, to_array(prices), to_array(narrowed));
}

/// A search from any schedule that goes to the prices at once, if its node limit allows them.
/// Returns (modes, upper bound, is_optimal, nodes).
py::tuple search_from(const NetworkBatch& batch, const ScheduleOptions& options,
                      const Array<std::int64_t>& start) {
  const SearchNode node(batch, options, start);
  RunningSums sums;
  sums.reset(node.terms, node.modes);
  Schedule result;
  result.modes = node.modes;
  BranchAndBound({0, 1}).run(node.terms, node.utility, options,
                             node.utility.total(sums.totals().sinr), {}, result);
  Array<std::int8_t> modes(batch.num_aps());
  write_modes(result.modes, modes.mutable_data());
  return py::make_tuple(modes, result.upper_bound, result.is_optimal, result.nodes);
}

}  // namespace

void bind_bounds(py::module_& module) {
  module.def("cell_planes", &cell_planes);
  module.def("priced_bound", &priced_bound);
  module.def("search_from", &search_from);
}

}  // namespace cfduplex::bindings
