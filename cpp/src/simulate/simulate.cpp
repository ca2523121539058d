#include "cfduplex/simulate.hpp"

#include <limits>
#include <memory>

#include "simulate/drop_simulator.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace cfduplex {

Drop simulate_drop(const Scenario& scenario, std::uint64_t seed, std::uint64_t drop,
                   DropStep last_step, const Poll& poll) {
  validate(scenario);
  return DropSimulator(scenario, true).run(seed, drop, last_step, poll);
}

void simulate(const Scenario& scenario, const RunSettings& run, const DropSink& sink,
              const Poll& poll) {
  validate(scenario);
  check_count("drops", run.drops, 0, std::numeric_limits<std::int64_t>::max() / 2);
  check_count("threads", run.threads, 1, kMaxThreads);
  const auto make_worker = [&]() -> Worker {
    return [&, simulator = std::make_shared<DropSimulator>(scenario, false)](
               std::int64_t index, const Poll& worker_poll) {
      sink(index, simulator->run(run.seed, run.first_drop + index, DropStep::kSe, worker_poll));
    };
  };
  parallel_for(run.drops, run.threads, make_worker, poll);
}

}  // namespace cfduplex
