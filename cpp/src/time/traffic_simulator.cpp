#include "time/traffic_simulator.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

/// A UE's mean SE is over about so many slots.
constexpr double kMemory = 100;
constexpr double kKept = 1 - 1 / kMemory;
/// While the same UEs wait, a search follows after so many slots, and later after each failure.
constexpr double kFirstPause = 40, kLongestPause = 640;

}  // namespace

void TrafficSimulator::run(const Prepared& prepared, const SolveOptions& options, const Poll& poll,
                           SolutionRef solution) {
  prepared_ = &prepared;
  options_ = &options;
  poll_ = &poll;
  start_queues();
  menu_.reset(prepared, options, poll);
  TimeMean time(prepared, solution);
  while (slot_ < num_slots_) {
    const double stop = std::min(find_waiting(), num_slots_);
    if (waiting_ues_.empty()) {
      slot_ = stop;
      continue;
    }
    menu_.serve(waiting_);
    serve_waiting(stop);
    for (const auto& [choice, slots] : menu_.entries()) {
      if (slots > 0) time.add(slots / num_slots_, choice->modes, choice->active, choice->radiated);
    }
  }
  report_files(solution);
  time.finish(options.scheduling);
}

void TrafficSimulator::start_queues() {
  const Network& network = *prepared_->network;
  traffic_ = options_->traffic.value_or(Traffic());
  if (!is_time_split(options_->system)) traffic_.tdd_pattern.clear();
  const double slot_s = traffic_.slot_ms / 1000;
  num_slots_ = std::round(traffic_.duration_s / slot_s);
  files_per_se_ = traffic_.bandwidth_hz * slot_s / (8 * traffic_.file_bytes);
  slot_ = busy_slots_ = 0;
  for (DelayHistogram& delays : delays_) delays.clear();
  queues_.clear();
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    const int direction = network.is_uplink[ue] ? 0 : 1;
    const StreamKey key{options_->evaluation.seed, options_->evaluation.drop, Purpose::kArrivals,
                        static_cast<std::uint64_t>(ue)};
    const double rate_hz = network.is_active(ue) ? traffic_.arrival_rate_hz[direction] : 0;
    queues_.emplace_back(key, rate_hz * slot_s, delays_[direction]);
  }
  waiting_.resize(network.num_ues());
  for (auto* by_ue : {&mean_se_, &weights_, &slot_se_, &mean_since_})
    by_ue->setZero(network.num_ues());
}

double TrafficSimulator::find_waiting() {
  (*poll_)();
  double next = HUGE_VAL;
  waiting_ues_.clear();
  for (int ue = 0; ue < waiting_.size(); ++ue) {
    waiting_[ue] = queues_[ue].is_waiting(slot_);
    if (!waiting_[ue]) {
      next = std::min(next, queues_[ue].first_slot());
      continue;
    }
    waiting_ues_.push_back(ue);
    if (mean_since_[ue] < slot_) mean_se_[ue] *= std::pow(kKept, slot_ - mean_since_[ue]);
  }
  return next;
}

void TrafficSimulator::serve_waiting(double stop) {
  const double first = slot_;
  double pause = kFirstPause;
  double next_search = slot_ + pause;
  do {
    if (slot_ >= next_search) {
      (*poll_)();
      weights_.setZero();
      weigh_ues();
      const bool has_grown = menu_.can_grow() && menu_.grow(weights_);
      pause = has_grown ? kFirstPause : std::min(2 * pause, kLongestPause);
      next_search = slot_ + pause;
    }
    if (traffic_.tdd_pattern.empty()) {
      use(fairest_entry(), 1);
    } else {
      follow_pattern();
    }
  } while (end_slot() && slot_ < stop);
  busy_slots_ += slot_ - first;
  for (const int ue : waiting_ues_) mean_since_[ue] = slot_;
}

void TrafficSimulator::weigh_ues() {
  const Eigen::VectorXd& given = options_->scheduling.weights;
  for (const int ue : waiting_ues_) {
    weights_[ue] = (given.size() != 0 ? given[ue] : 1) / (mean_se_[ue] + kSeFloor);
  }
}

SlotMenu::Entry& TrafficSimulator::fairest_entry() {
  weigh_ues();
  SlotMenu::Entry* best = menu_.entries().data();
  double best_value = 0;
  for (SlotMenu::Entry& entry : menu_.entries()) {
    double value = 0;
    for (const int ue : waiting_ues_) value += weights_[ue] * entry.choice->se[ue];
    if (!(value > best_value)) continue;
    best = &entry;
    best_value = value;
  }
  return *best;
}

void TrafficSimulator::follow_pattern() {
  const std::string& pattern = traffic_.tdd_pattern;
  const char kind = pattern[static_cast<std::size_t>(slot_) % pattern.size()];
  const UeOrder& order = menu_.order();
  if (order.uplink().size() > 0 && kind != 'D')
    use(menu_.entries().front(), kind == 'S' ? 2.0 / 14 : 1);
  if (order.downlink().size() > 0 && kind != 'U')
    use(menu_.entries().back(), kind == 'S' ? 10.0 / 14 : 1);
}

void TrafficSimulator::use(SlotMenu::Entry& entry, double share) {
  entry.slots_used += share;
  for (const int ue : waiting_ues_) slot_se_[ue] += share * entry.choice->se[ue];
}

bool TrafficSimulator::end_slot() {
  bool all_wait = true;
  for (const int ue : waiting_ues_) {
    queues_[ue].serve(slot_, files_per_se_ * slot_se_[ue]);
    // The least mean keeps that of a UE which gets nothing from becoming subnormal, and slow.
    mean_se_[ue] = std::max(kKept * mean_se_[ue] + slot_se_[ue] / kMemory, 1e-100);
    slot_se_[ue] = 0;
    all_wait &= queues_[ue].is_waiting(slot_ + 1);
  }
  ++slot_;
  return all_wait;
}

void TrafficSimulator::report_files(SolutionRef solution) {
  TrafficResult& result = solution.traffic;
  const Eigen::Index num_ues = waiting_.size();
  result.num_files.resize(num_ues);
  result.file_throughput_mbps.resize(num_ues);
  result.mean_delay_ms.resize(num_ues);
  const double mbps_per_file_a_slot = 8e-3 * traffic_.file_bytes / traffic_.slot_ms;
  double carried = 0;
  for (int ue = 0; ue < num_ues; ++ue) {
    queues_[ue].close(num_slots_);
    const FileQueue::Totals& totals = queues_[ue].totals;
    const int files = std::max(totals.files, 1);
    result.num_files[ue] = totals.files;
    result.file_throughput_mbps[ue] = mbps_per_file_a_slot * totals.throughput / files;
    result.mean_delay_ms[ue] = traffic_.slot_ms * totals.delay / files;
    solution.evaluation.se[ue] = totals.carried / (files_per_se_ * num_slots_);
    carried += totals.carried;
  }
  for (std::size_t index = 0; index < kDelayPercentiles.size(); ++index) {
    result.ul_delay_ms[index] = traffic_.slot_ms * delays_[0].percentile(kDelayPercentiles[index]);
    result.dl_delay_ms[index] = traffic_.slot_ms * delays_[1].percentile(kDelayPercentiles[index]);
  }
  const int offered = result.num_files.sum();
  result.carried_share = offered > 0 ? carried / offered : 1;
  result.busy_share = busy_slots_ / num_slots_;
}

}  // namespace cfduplex
