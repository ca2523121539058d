#include "bindings.hpp"
#include "cfduplex/simulate.hpp"

PYBIND11_MODULE(CFDUPLEX_MODULE, module) {
  using namespace cfduplex;
  module.attr("VERSION") = CFDUPLEX_VERSION;
  module.attr("MAX_APS") = kMaxAps;
  module.attr("MAX_UES") = kMaxUes;
  module.attr("MAX_ANTENNAS") = kMaxAntennas;
  module.attr("MAX_NOISE_RATIO") = kMaxNoiseRatio;
  module.attr("MAX_EXHAUSTIVE_APS") = kMaxExhaustiveAps;
  module.attr("MAX_PILOT_ITERATIONS") = kMaxPilotIterations;
  module.attr("MAX_FLOOR") = kMaxFloor;
  module.attr("MAX_THREADS") = kMaxThreads;
  module.attr("MAX_REALIZATIONS") = kMaxRealizations;
  module.attr("MAX_POWER_ROUNDS") = kMaxPowerRounds;
  module.attr("DEFAULT_PILOT_ITERATIONS") = PilotOptions{}.max_iterations;
  module.attr("DEFAULT_REALIZATIONS") = EvaluationOptions{}.realizations;
  module.attr("DEFAULT_FILE_BYTES") = Traffic{}.file_bytes;
  module.attr("DEFAULT_DURATION_S") = Traffic{}.duration_s;
  module.attr("DEFAULT_SLOT_MS") = Traffic{}.slot_ms;
  module.attr("DEFAULT_BANDWIDTH_HZ") = Traffic{}.bandwidth_hz;
  module.attr("DEFAULT_NODE_LIMIT") = ScheduleOptions{}.node_limit;
  bindings::bind_network(module);
  bindings::bind_evaluate(module);
  bindings::bind_schedule(module);
  bindings::bind_evaluator(module);
  bindings::bind_power(module);
  bindings::bind_scenario(module);
  bindings::bind_solve(module);
  bindings::bind_drops(module);
  bindings::bind_bounds(module);
  bindings::bind_inspection(module);
  bindings::bind_mmse(module);
  bindings::bind_text(module);
}
