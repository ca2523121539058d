// Branch and bound over uplink-downlink schedules, with two bounds. NodeBound is cheap, and enough
// where noise rules or few APs are free. So each part of the search first gets a short depth-first
// search on it. What that leaves open goes to PricedBound, the part with the highest bound first.
#pragma once

#include <cstdint>
#include <vector>

#include "cfduplex/schedule.hpp"
#include "modes/flip/local_search.hpp"
#include "modes/optimal/node_bound.hpp"
#include "modes/optimal/priced_bound.hpp"

namespace cfduplex {

class BranchAndBound {
 public:
  /// Nodes of the depth-first search over all schedules, and over each part after that.
  struct PlainNodes {
    std::int64_t first, later;
  };
  explicit BranchAndBound(PlainNodes plain_nodes = {4096, 32}) : plain_nodes_(plain_nodes) {}

  /// Improves result.modes, whose score is `score`, and sets upper_bound, is_optimal and nodes.
  void run(const Terms& terms, const Utility& utility, const ScheduleOptions& options, double score,
           const Poll& poll, Schedule& result);

 private:
  /// The schedules that agree with the APs that are not off.
  struct Part {
    Modes modes;
    double bound = 0;
    PriceGuess guess;
  };

  double search_both_ways(std::int64_t most_plain);
  double search_plainly(const Modes& modes, double bound, std::int64_t nodes);
  double search(int num_free, double parent_bound);
  double tighten_plainly(double bound);
  double search_with_prices(double bound);
  Part take_part();
  double divide(Part& part);
  void try_guess(const Part& part);
  void spend(double nodes);
  void accept(const Modes& modes, double score);
  std::int64_t nodes_left() const { return node_limit_ - result_->nodes; }

  PlainNodes plain_nodes_;
  const Terms* terms_ = nullptr;
  const Utility* utility_ = nullptr;
  const Poll* poll_ = nullptr;
  Schedule* result_ = nullptr;
  NodeBound node_;
  PricedBound priced_;
  LocalSearch local_;
  std::vector<Part> open_;
  Modes all_free_, guessed_, trial_;
  double relative_gap_ = 0;
  std::int64_t node_limit_ = 0;
  std::int64_t last_node_ = 0;  // of the present depth-first search
  double share_closed_ = 0;     // of all schedules, by that search
  double best_score_ = 0;
  double good_enough_ = 0;  // the search is over once no bound is above this
  double cutoff_ = 0;       // a depth-first search opens no node whose bound is at most this
};

}  // namespace cfduplex
