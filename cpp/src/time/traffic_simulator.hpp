// Slot by slot, each system takes the choice with the highest Σ SE / mean SE, which is proportional
// fairness. The SEs depend only on which UEs are waiting, so most slots just move bits.
#pragma once

#include <array>
#include <vector>

#include "time/file_queue.hpp"
#include "time/slot_menu.hpp"
#include "time/time_mean.hpp"

namespace cfduplex {

class TrafficSimulator {
 public:
  /// Sets the solution's traffic, schedule, evaluation and airtime.
  void run(const Prepared& prepared, const SolveOptions& options, const Poll& poll,
           SolutionRef solution);

 private:
  void start_queues();
  /// Finds the UEs that wait in this slot, and returns the first slot in which another does.
  double find_waiting();
  /// Serves slots until `stop`, or until a queue is empty.
  void serve_waiting(double stop);
  void weigh_ues();
  SlotMenu::Entry& fairest_entry();
  void follow_pattern();
  void use(SlotMenu::Entry& entry, double share);
  /// Moves the slot's bits. Returns whether all of its UEs still wait afterwards.
  bool end_slot();
  void report_files(SolutionRef solution);

  const Prepared* prepared_ = nullptr;
  const SolveOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  Traffic traffic_;
  double slot_ = 0, num_slots_ = 0, busy_slots_ = 0;
  double files_per_se_ = 0;        // What one slot carries at an SE of 1
  std::vector<FileQueue> queues_;  // By UE
  std::array<DelayHistogram, 2> delays_;
  Flags waiting_;
  std::vector<int> waiting_ues_;
  Eigen::VectorXd mean_se_, weights_, slot_se_;  // By UE
  Eigen::VectorXd mean_since_;                   // The slot up to which an idle UE's mean is right
  SlotMenu menu_;
};

}  // namespace cfduplex
