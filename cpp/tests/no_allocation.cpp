// After a thread's first drop, the MR path must not touch the heap.
#include <cstdio>
#include <exception>
#include <new>

#include "test_scenario.hpp"

namespace {
long allocations = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" {
void* __real_malloc(std::size_t);
void* __real_realloc(void*, std::size_t);
void* __real__Znwm(std::size_t);
void* __real__ZnwmSt11align_val_t(std::size_t, std::align_val_t);

void* __wrap_malloc(std::size_t size) { return ++allocations, __real_malloc(size); }
void* __wrap_realloc(void* old, std::size_t size) {
  return ++allocations, __real_realloc(old, size);
}
void* __wrap__Znwm(std::size_t size) { return ++allocations, __real__Znwm(size); }
void* __wrap__ZnwmSt11align_val_t(std::size_t size, std::align_val_t alignment) {
  return ++allocations, __real__ZnwmSt11align_val_t(size, alignment);
}
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

bool allocates_only_at_first(const char* name, const cfduplex::Scenario& scenario) {
  long after_first = 0;
  long after_last = 0;
  const long before = allocations;
  cfduplex::simulate(scenario, {1, 0, 200, 1}, [&](std::int64_t index, const cfduplex::Drop&) {
    (index == 0 ? after_first : after_last) = allocations;
  });
  std::printf("%s: %ld allocations in the first drop, %ld later\n", name, after_first - before,
              after_last - after_first);
  return after_first > before && after_last == after_first;
}

}  // namespace

int main() try {
  cfduplex::Scenario scenario = test_scenario(64, 32, 16);
  bool passed = allocates_only_at_first("dtdd", scenario);

  scenario.layout.random_aps = true;
  scenario.layout.uplink_regions = {{0, 0, 150, 300, 0.9}};
  scenario.propagation.model = cfduplex::PropagationModel::kThreeSlope;
  scenario.pilots.method = cfduplex::PilotMethod::kIterative;
  scenario.cluster_size = 5;
  passed &= allocates_only_at_first("shadowing, clusters and changing traffic", scenario);

  scenario.propagation.model = cfduplex::PropagationModel::k3gppUmi;
  scenario.propagation.ap_height_m.setLinSpaced(64, 4, 12);
  scenario.ap_antennas.setLinSpaced(64, 1, 64);
  scenario.noise_power = 1e-9;
  passed &= allocates_only_at_first("3GPP links and unequal APs", scenario);

  scenario = test_scenario(4, 32, 2);
  scenario.system = cfduplex::System::kCellularTdd;
  scenario.pilots.method = cfduplex::PilotMethod::kPerCell;
  passed &= allocates_only_at_first("cellular", scenario);
  return passed ? 0 : 1;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
