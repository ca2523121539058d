#pragma once

#include <cstdint>

#include "cfduplex/solve.hpp"
#include "modes/scheduler.hpp"
#include "powers/alternation.hpp"
#include "se/se_calculator.hpp"

namespace cfduplex {

/// The last step of the pipeline to carry out.
enum class SolveStep { kStartingPowers, kPowers, kSe };

/// The parts of a Solution or of a Drop.
struct SolutionRef {
  template <class Whole>
  static SolutionRef of(Whole& whole) {
    return {whole.network, whole.schedule, whole.evaluation, whole.power};
  }

  Network& network;
  Schedule& schedule;
  Evaluation& evaluation;
  PowerStatus& power;
};

/// Takes networks to their modes, powers and SE, reusing its memory. It trusts its input to be
/// valid.
class Solver {
 public:
  explicit Solver(const SolveOptions& options);

  /// Starts from solution.network, whose ul_power and dl_power are the budgets.
  void run(std::uint64_t seed, std::uint64_t drop, SolveStep last_step, const Poll& poll,
           SolutionRef solution);

  /// As SolveOptions::modes.
  Modes& given_modes() { return options_.modes; }
  /// Undoes what run() did to dl_allocation, and keeps its memory.
  void clear_allocation(Network& network);

 private:
  bool schedules() const { return options_.system == System::kDtdd && options_.modes.empty(); }
  void fit_to_system(Network& network) const;
  void weigh_ues(const Network& network);
  void refuse_if_too_large(const Poll& poll);
  void choose_modes(const Poll& poll, SolutionRef solution);
  void optimize_powers(const Poll& poll, SolutionRef solution);
  void evaluate(const Poll& poll, SolutionRef solution);
  void split_time(const Flags& is_uplink, Evaluation& evaluation) const;

  SolveOptions options_;
  Eigen::VectorXd given_weights_, ul_budget_, per_ue_, per_ap_;
  Modes probe_;
  Prepared prepared_;
  Scheduler scheduler_;
  PowerOptions power_;
  PowerOptimizer optimizer_;
  Alternation alternation_;
  SeCalculator se_;
};

}  // namespace cfduplex
