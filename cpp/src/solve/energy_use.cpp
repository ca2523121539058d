#include "solve/energy_use.hpp"

#include "powers/consumption.hpp"

namespace cfduplex {

EnergyUse energy_use(const SolveOptions& options, const UeOrder& order, SolutionRef solution) {
  const Network& network = solution.network;
  const Eigen::VectorXd& ap_powers = solution.evaluation.radiated_power;
  const bool has_many_slots = options.time_sharing || options.traffic;
  const bool is_tdd = is_time_split(options.system);
  const double uplink_time = is_tdd ? tdd_uplink_time(options, order) : 1;
  double radiated = has_many_slots ? ap_powers.dot(solution.airtime.aps)
                                   : ap_powers.sum() * (is_tdd ? 1 - uplink_time : 1);
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (!network.is_uplink[ue] || !network.is_active(ue)) continue;
    radiated += network.ul_power[ue] * (has_many_slots ? solution.airtime.ues[ue] : uplink_time);
  }
  const bool takes_turns = is_tdd || (has_many_slots && options.system == System::kDtdd);
  // Frames and traffic switch no AP off, even one that they have no use for.
  const Modes all_on(has_many_slots ? network.num_aps() : 0, Mode::kFullDuplex);
  return Consumption(options.energy.value_or(EnergyModel()), network, takes_turns)
      .total(has_many_slots ? all_on : solution.schedule.modes, radiated,
             solution.evaluation.sum_se);
}

}  // namespace cfduplex
