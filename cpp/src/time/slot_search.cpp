#include "time/slot_search.hpp"

#include <cmath>

namespace cfduplex {

void SlotSearch::reset(const Prepared& prepared, const EvaluationOptions& options,
                       SlotEvaluator& exact, const Poll& poll) {
  // Frozen moments miss how the filters gain when a UE rests, which counts most among few UEs.
  constexpr Eigen::Index kMostExactLinks = 256;
  constexpr int kRealizations = 16;
  prepared_ = &prepared;
  options_ = options;
  options_.realizations = kRealizations;
  if (!scheme(options.processing).has(Scheme::kSampled) &&
      prepared.network->gain.size() <= kMostExactLinks) {
    return descent_.reset(prepared, utility_, exact, poll);
  }
  frozen_.reset(prepared, options_, true, poll);
  descent_.reset(prepared, utility_, frozen_, poll);
}

void SlotSearch::aim_at(const Eigen::VectorXd& weights) {
  utility_.update(*prepared_, Objective::kSum, weights);
}

double SlotSearch::improve(Freedom freedom, Slot& slot) {
  const UeOrder& order = prepared_->order;
  const Places places = freedom == Freedom::kOneWay ? order.direction(receives(slot.modes[0]))
                                                    : Places{0, order.num_places()};
  descent_.start(slot);
  const double first = descent_.score();
  descent_.move_ues(places, freedom == Freedom::kAll);
  return first > 0 ? descent_.score() / first : HUGE_VAL;
}

}  // namespace cfduplex
