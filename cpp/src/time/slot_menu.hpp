// The slots that a system can choose among while the same UEs have bits waiting: one for each
// direction alone and, except in TDD, one for all of them. Further searches add to those.
#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "cfduplex/solve.hpp"
#include "modes/scheduler.hpp"
#include "time/slot_search.hpp"

namespace cfduplex {

class SlotMenu {
 public:
  struct Choice {
    Modes modes;
    Flags active;
    Eigen::VectorXd se, radiated;
  };
  struct Entry {
    std::shared_ptr<const Choice> choice;
    double slots_used = 0;
  };

  /// The arguments must outlive its use.
  void reset(const Prepared& prepared, const SolveOptions& options, const Poll& poll);
  /// Starts anew for these UEs, of which there is at least one.
  void serve(const Flags& waiting);
  const UeOrder& order() const { return waiting_.order; }
  /// The uplink's slot comes first and then the downlink's, each if it has UEs.
  std::vector<Entry>& entries() { return entries_; }

  bool can_grow() const { return entries_.size() > 2; }
  /// Looks for a slot with a higher Σ weight × SE than all so far. Returns whether it found one.
  bool grow(const Eigen::VectorXd& weights);

 private:
  template <class Fill>
  void add(Places places, Fill fill);
  void choose_mixed_modes(Modes& modes);
  std::shared_ptr<const Choice> evaluated(const Slot& slot);

  const SolveOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  Prepared waiting_;
  std::vector<Entry> entries_;
  // By the UEs that take part. Each depends on nothing else, so forgetting changes no result.
  std::unordered_map<std::string, std::shared_ptr<const Choice>> known_;
  std::size_t most_known_ = 0;
  std::string key_;
  Slot slot_;
  SlotEvaluator evaluator_;
  Scheduler scheduler_;
  ScheduleOptions scheduling_;
  Schedule mixed_;
  SlotSearch search_;
  std::size_t searches_ = 0;  // For these UEs
};

}  // namespace cfduplex
