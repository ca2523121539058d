// Runs every kernel at awkward sizes and on several threads, for the sanitizers to watch.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <functional>
#include <stdexcept>
#include <vector>

#include "test_scenario.hpp"

namespace {

using namespace cfduplex;
using Change = std::function<void(Scenario&)>;

void require(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(what);
}

void correlate(Scenario& scenario) { scenario.fading = {15, true}; }

std::vector<Change> changes() {
  std::vector<Change> all = {
      [](Scenario& s) { s.layout.uplink_share = 0; },
      [](Scenario& s) { s.layout.uplink_share = 1; },
      [](Scenario& s) { s.layout.hotspots = Hotspots{2, 50, 0.7}; },
      [](Scenario& s) { s.layout.random_aps = s.layout.wrap_around = true; },
      [](Scenario& s) {
        s.propagation.model = PropagationModel::kThreeSlope, s.noise_power = 1e-9;
      },
      [](Scenario& s) {
        s.propagation.model = PropagationModel::kUrbanMicro, s.noise_power = 1e-9;
      },
      [](Scenario& s) {
        s.propagation.model = PropagationModel::k3gppUmi, s.noise_power = 1e-9, correlate(s);
        s.propagation.ap_height_m.setLinSpaced(s.num_aps, 4, 12), s.layout.random_aps = true;
      },
      [](Scenario& s) {
        s.propagation.model = PropagationModel::k3gppIndoor, s.layout.area_y_m = 50;
        s.noise_power = 1e-9, s.ue_noise_power = 2e-9, s.ap_dl_power.setLinSpaced(s.num_aps, 1, 9);
        s.ap_antennas.setLinSpaced(s.num_aps, 1, s.num_aps);
      },
      [](Scenario& s) { s.pilots.method = PilotMethod::kIterative; },
      [](Scenario& s) { s.pilots.method = PilotMethod::kPerCell, s.pilot_cells = 3; },
      [](Scenario& s) { s.scheduling.objective = Objective::kProportional, s.uplink_weight = 2; },
      [](Scenario& s) {
        s.scheduling.method = ScheduleMethod::kLocal, s.scheduling.allow_off = true;
      },
      [](Scenario& s) { s.scheduling.evaluation.processing = Processing::kMmse; },
      [](Scenario& s) { s.evaluation.lsfd = true; },
      [](Scenario& s) { s.power_control.ul_exponent = s.power_control.dl_exponent = -0.5; },
      [](Scenario& s) { s.evaluation.processing = Processing::kMmse, s.antennas = 40; },
      [](Scenario& s) { s.pilots.method = PilotMethod::kGreedy; },
      [](Scenario& s) { s.scheduling.method = ScheduleMethod::kBound; },
      [](Scenario& s) {
        correlate(s), s.evaluation.lsfd = s.evaluation.nearly_optimal_lsfd = true;
      },
      [](Scenario& s) { correlate(s), s.power_control.objective = Objective::kSum; },
  };
  for (const auto method :
       {ScheduleMethod::kGreedy, ScheduleMethod::kExhaustive, ScheduleMethod::kOptimal,
        ScheduleMethod::kStrongest, ScheduleMethod::kFlip, ScheduleMethod::kAuto}) {
    all.emplace_back([=](Scenario& s) { s.scheduling.method = method; });
    all.emplace_back([=](Scenario& s) { correlate(s), s.scheduling.method = method; });
  }
  for (const auto processing : {Processing::kMrSampled, Processing::kMmse, Processing::kLocalMmse,
                                Processing::kLocalPartialMmse, Processing::kCentralMmse,
                                Processing::kPartialMmse, Processing::kPartialRzf}) {
    all.emplace_back([=](Scenario& s) { correlate(s), s.evaluation.processing = processing; });
    all.emplace_back([=](Scenario& s) {
      s.evaluation.processing = processing, s.clustering = Clustering::kPerPilot;
      s.evaluation.lsfd = processing == Processing::kLocalPartialMmse;
    });
    for (const int realizations : {11, 1061}) {
      all.emplace_back([=](Scenario& s) {
        s.evaluation.processing = processing, s.evaluation.sampling = SamplingMethod::kFast;
        s.evaluation.realizations = s.num_ues < 10 ? realizations : 37;
        if (realizations > 11) correlate(s), s.clustering = Clustering::kPerPilot;
      });
    }
  }
  for (const auto processing : {Processing::kMmse, Processing::kLocalPartialMmse}) {
    all.emplace_back([=](Scenario& s) {
      s.scheduling.method = ScheduleMethod::kFlip, s.scheduling.evaluation.processing = processing;
    });
  }
  for (const auto processing : {Processing::kPartialZeroForcing, Processing::kLocalPartialMmse,
                                Processing::kPartialMmse, Processing::kMmse}) {
    all.emplace_back([=](Scenario& s) {
      s.scheduling.method = ScheduleMethod::kAuto, s.evaluation.processing = processing;
      s.evaluation.lsfd = processing == Processing::kPartialZeroForcing;
      s.scheduling.evaluation = s.evaluation;
      if (!s.evaluation.lsfd) correlate(s);
    });
  }
  for (const auto processing : {Processing::kMr, Processing::kLocalPartialMmse}) {
    for (const auto system : {System::kDtdd, System::kTdd, System::kCellularFd}) {
      const auto choose = [=](Scenario& s) {
        s.evaluation.processing = processing, s.system = system;
      };
      all.emplace_back([=](Scenario& s) {
        choose(s), s.time_sharing = true, s.scheduling.objective = Objective::kProportional;
      });
      all.emplace_back([=](Scenario& s) {
        choose(s), s.traffic = Traffic{{200, 200}, 5000, 0.04, 0.5, 2e7, ""};
      });
    }
  }
  for (const auto objective : {Objective::kSum, Objective::kProportional, Objective::kMaxMin}) {
    all.emplace_back([=](Scenario& s) { s.power_control.objective = objective; });
  }
  for (const auto objective : {Objective::kSum, Objective::kLeastPower, Objective::kEnergy}) {
    for (const auto processing : {Processing::kMr, Processing::kLocalPartialMmse}) {
      all.emplace_back([=](Scenario& s) {
        s.power_control.objective = objective, s.min_se.setConstant(1, 0.01), s.energy.emplace();
        s.num_ues = std::min(s.num_ues, 9);  // More take minutes under emulation.
        s.evaluation.processing = processing, s.evaluation.lsfd = true;
        s.scheduling.method = ScheduleMethod::kAuto;
        s.scheduling.allow_off = objective == Objective::kEnergy;
      });
    }
  }
  for (const auto processing : {Processing::kMr, Processing::kMrSampled, Processing::kMmse}) {
    for (const auto system : {System::kDtdd, System::kTdd, System::kFd, System::kCellularFd}) {
      all.emplace_back([=](Scenario& s) {
        s.evaluation.processing = processing, s.system = system, s.tx_antennas = 2;
      });
    }
    all.emplace_back([=](Scenario& s) {
      s.evaluation.processing = processing, s.cluster_size = (s.num_aps + 1) / 2;
    });
  }
  return all;
}

std::array<double, 3> sum_ses(const Scenario& scenario, int threads) {
  std::array<double, 3> sums{};
  simulate(scenario, {7, 0, sums.size(), threads},
           [&](std::int64_t index, const Drop& drop) { sums.at(index) = drop.evaluation.sum_se; });
  return sums;
}

void check_evaluator(const Scenario& scenario) {
  const Drop drop = simulate_drop(scenario, 7, 0);
  Evaluator evaluator(drop.network, drop.schedule.modes);
  evaluator.set_directions(!drop.network.is_uplink);
  const double predicted = evaluator.se().sum() + evaluator.marginal_gains()(0, 3);
  evaluator.set_mode(0, Mode::kFullDuplex);
  const double fresh = evaluate(evaluator.network(), evaluator.modes()).sum_se;
  require(std::abs(predicted - fresh) < 1e-9, "the marginal gain is off");
  evaluator.set_active(drop.network.is_uplink);
  evaluator.set_gain(drop.network.gain / 2);
  const double before = evaluator.se().sum();
  evaluator.improve();
  require(evaluator.se().sum() >= before, "improve lowered the sum SE");
}

/// The public steps, one by one, give what the pipeline gives.
void check_steps(Scenario scenario) {
  const Network drawn = simulate_drop(scenario, 7, 2, DropStep::kPilots).network;
  scenario.power_control = {-0.5, 0.5, Objective::kProportional, 1};
  const Drop drop = simulate_drop(scenario, 7, 2);
  const double sum_se = drop.evaluation.sum_se;
  require(solve(drawn, solve_options(scenario), 7, 2).evaluation.sum_se == sum_se,
          "solve does not replay the drop");

  const Network start = fractional_power(drawn, -0.5, 0.5);
  require(schedule(start).modes == drop.schedule.modes, "the steps give other modes");
  require(start.ul_power.maxCoeff() <= scenario.ul_power, "a fractional power is over its budget");
  const PowerOptions sum{};
  const Schedule plain = schedule(drawn);
  const Network optimized = optimize_power(drawn, plain.modes, sum);
  const double powered = evaluate(optimized, plain.modes).sum_se;
  require(powered >= plain.sum_se - 1e-9, "optimizing lowered the sum SE");
  const PoweredSchedule once = schedule_with_power(drawn, {}, sum, 1);
  require(once.network.ul_power == optimized.ul_power && once.schedule.sum_se == powered,
          "one round differs from scheduling and optimizing");
  require(schedule_with_power(drawn, {}, sum, 3).schedule.sum_se >= powered,
          "more rounds lowered the sum SE");
}

void check_idle_ues(const Scenario& scenario) {
  Network network = simulate_drop(scenario, 7, 0).network;
  network.active.setConstant(network.num_ues(), true);
  network.active[0] = false;
  SolveOptions options;
  options.scheduling.method = ScheduleMethod::kAuto;
  options.evaluation.realizations = 4;
  for (const auto processing : {Processing::kPartialZeroForcing, Processing::kLocalMmse,
                                Processing::kCentralMmse, Processing::kMmse}) {
    options.evaluation.processing = processing;
    options.scheduling.evaluation = options.evaluation;
    require(solve(network, options).evaluation.se[0] == 0, "an idle UE is served");
  }
}

void check_floors(Scenario scenario) {
  scenario.system = System::kTdd;
  const Eigen::VectorXd plain = simulate_drop(scenario, 7, 0).evaluation.se;
  scenario.system = System::kDtdd, scenario.time_sharing = true, scenario.min_tdd_share = 1;
  const Drop drop = simulate_drop(scenario, 7, 0);
  require(
      drop.frame.meets_min_se && (drop.evaluation.se.array() >= (1 - 1e-7) * plain.array()).all(),
      "a UE is below TDD");
}

void check_power_floors(Scenario scenario) {
  const double floor = 0.5 * simulate_drop(scenario, 7, 0).evaluation.se.minCoeff();
  scenario.min_se.setConstant(1, floor), scenario.energy.emplace();
  for (const auto objective : {Objective::kSum, Objective::kEnergy}) {
    scenario.power_control.objective = objective;
    const Drop drop = simulate_drop(scenario, 7, 0);
    require(drop.power.meets_min_se && drop.evaluation.se.minCoeff() >= floor,
            "power control misses a floor");
  }
}

void check_unknown_algorithms(const Scenario& scenario) {
  const Network network = simulate_drop(scenario, 7, 0).network;
  const auto is_refused = [&](const SolveOptions& options) {
    try {
      solve(network, options);
    } catch (const std::invalid_argument&) {
      return true;
    }
    return false;
  };
  // NOLINTBEGIN(clang-analyzer-optin.core.EnumCastOutOfRange)
  SolveOptions options;
  options.scheduling.method = static_cast<ScheduleMethod>(99);
  require(is_refused(options), "an unknown scheduler ran");
  options = {};
  options.evaluation.processing = static_cast<Processing>(99);
  require(is_refused(options), "an unknown scheme ran");
  // NOLINTEND(clang-analyzer-optin.core.EnumCastOutOfRange)
}

void check_stopping(const Scenario& scenario) {
  int polls = 0;
  const Poll stop([&] {
    if (++polls == 5) throw std::domain_error("stop");
  });
  try {
    simulate(scenario, {7, 0, 1'000'000'000, 3}, [](std::int64_t, const Drop&) {}, stop);
  } catch (const std::domain_error&) {
    return;
  }
  require(false, "the poll did not stop the run");
}

}  // namespace

int main() try {
  for (const auto [aps, ues, pilots] : {std::array{1, 1, 1}, {2, 9, 1}, {9, 3, 5}, {11, 37, 4}}) {
    const Scenario base = test_scenario(aps, ues, pilots);
    int number = 0;
    for (const Change& change : changes()) {
      Scenario scenario = base;
      change(scenario);
      const auto sums = sum_ses(scenario, 3);
      // CI holds other platforms against these lines.
      const bool is_fast = scenario.evaluation.sampling == SamplingMethod::kFast;
      // A search over modes and powers under floors can end at another local optimum there.
      if (scenario.min_se.size() == 0) {
        std::printf("M %d, K %d, change %d%s: %.17g %.17g %.17g\n", aps, ues, number++,
                    is_fast ? ", fast" : "", sums[0], sums[1], sums[2]);
      }
      require(sums == sum_ses(scenario, 1), "the thread count changes the result");
      // A few samples may not show a weak signal, and the large-N bound may leave all unserved.
      const bool may_be_zero = scenario.evaluation.processing == Processing::kMrSampled ||
                               scenario.scheduling.method == ScheduleMethod::kBound;
      for (const double sum : sums) {
        require(std::isfinite(sum) && (sum > 0 || (may_be_zero && sum == 0)), "a sum SE is wrong");
      }
    }
    check_evaluator(base);
    check_steps(base);
    check_idle_ues(base);
    check_floors(base);
    check_power_floors(base);
    check_unknown_algorithms(base);
    check_stopping(base);
  }
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
