#include "modes/greedy/mmse_greedy.hpp"

namespace cfduplex {

double MmseGreedy::run(const Prepared& prepared, const Utility& utility,
                       const EvaluationOptions& options, const Poll& poll, Modes& modes) {
  trials_.prepare(prepared, options, poll);
  const int num_aps = prepared.network->num_aps();
  candidates_.resize(2 * static_cast<std::size_t>(num_aps));
  double best_score = 0;
  for (int step = 0; step < num_aps; ++step) {
    const int count = list_candidates();
    trials_.sample_downlink(candidates_.data(), count);
    trials_.sample_uplink(candidates_.data(), count);
    int best = 0;
    best_score = utility.total(candidates_[0].sinr);
    for (int index = 1; index < count; ++index) {
      const double score = utility.total(candidates_[index].sinr);
      if (score <= clearly_above(best_score)) continue;
      best = index;
      best_score = score;
    }
    trials_.accept(candidates_[best]);
  }
  modes = trials_.current().modes;
  return best_score;
}

// The order settles ties: uplink first, then the lower index.
int MmseGreedy::list_candidates() {
  const Modes& modes = trials_.current().modes;
  int count = 0;
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    for (std::size_t ap = 0; ap < modes.size(); ++ap) {
      if (modes[ap] != Mode::kOff) continue;
      candidates_[count].modes = modes;
      candidates_[count++].modes[ap] = mode;
    }
  }
  return count;
}

}  // namespace cfduplex
