#include "time/slot_menu.hpp"

#include <algorithm>

namespace cfduplex {

void SlotMenu::reset(const Prepared& prepared, const SolveOptions& options, const Poll& poll) {
  constexpr std::size_t kKnownBytes = std::size_t{1} << 20;
  options_ = &options;
  poll_ = &poll;
  waiting_.share(prepared);
  known_.clear();
  most_known_ =
      kKnownBytes / (10 * (prepared.network->num_aps() + prepared.network->num_ues()) + 400);
  scheduling_.method = ScheduleMethod::kAuto;
  scheduling_.evaluation = search_options(options.evaluation);
}

std::shared_ptr<const SlotMenu::Choice> SlotMenu::evaluated(const Slot& slot) {
  const Evaluation& during = evaluator_.evaluate(slot, options_->evaluation);
  return std::make_shared<const Choice>(
      Choice{slot.modes, evaluator_.active(slot), during.se, during.radiated_power});
}

/// The slot for the UEs in these places, whose modes `fill` sets unless it is known.
template <class Fill>
void SlotMenu::add(Places places, Fill fill) {
  key_.assign(order().num_ues(), 0);
  for (int place = places.begin; place < places.end; ++place) key_[order().ue[place]] = 1;
  auto found = known_.find(key_);
  if (found == known_.end()) {
    (*poll_)();
    slot_.awake.setZero(order().num_places());
    slot_.awake.segment(places.begin, places.size()).setOnes();
    const System system = options_->system;
    slot_.modes.assign(waiting_.network->num_aps(), Mode::kFullDuplex);
    if (system == System::kDtdd || is_time_split(system)) fill(slot_.modes);
    if (known_.size() >= most_known_) known_.clear();
    found = known_.emplace(key_, evaluated(slot_)).first;
  }
  entries_.push_back({found->second});
}

/// Each UE counts by its SE over what its direction alone gives it, which is about what
/// proportional fairness will make of it.
void SlotMenu::choose_mixed_modes(Modes& modes) {
  const Eigen::VectorXd& given = options_->scheduling.weights;
  scheduling_.weights.setZero(order().num_ues());
  for (int place = 0; place < order().num_places(); ++place) {
    const int ue = order().ue[place];
    const double alone = entries_[place < order().num_uplink ? 0 : 1].choice->se[ue];
    scheduling_.weights[ue] = (given.size() != 0 ? given[ue] : 1) / (alone + kSeFloor);
  }
  scheduler_.choose_modes(waiting_, scheduling_, *poll_, mixed_);
  modes = mixed_.modes;
}

void SlotMenu::serve(const Flags& waiting) {
  waiting_.update_slot(waiting);
  evaluator_.reset(waiting_, scheduling_.evaluation, *poll_);
  entries_.clear();
  searches_ = 0;
  for (const Mode mode : {Mode::kUplink, Mode::kDownlink}) {
    const Places places = order().direction(receives(mode));
    if (places.size() > 0) add(places, [&](Modes& modes) { modes.assign(modes.size(), mode); });
  }
  if (entries_.size() < 2 || is_time_split(options_->system)) return;
  add({0, order().num_places()}, [&](Modes& modes) { choose_mixed_modes(modes); });
}

bool SlotMenu::grow(const Eigen::VectorXd& weights) {
  constexpr std::size_t kMostEntries = 32;
  if (entries_.size() == kMostEntries) return false;
  if (searches_ == 0) search_.reset(waiting_, scheduling_.evaluation, evaluator_, *poll_);
  const Choice& start = *entries_[(2 + searches_++) % entries_.size()].choice;
  slot_.modes = start.modes;
  slot_.awake.resize(order().num_places());
  for (int place = 0; place < order().num_places(); ++place) {
    slot_.awake[place] = start.active[order().ue[place]] ? 1 : 0;
  }
  search_.aim_at(weights);
  const bool flips = options_->system == System::kDtdd;
  const double growth =
      search_.improve(flips ? SlotSearch::Freedom::kAll : SlotSearch::Freedom::kUes, slot_);
  double to_beat = 0;
  for (const Entry& entry : entries_)
    to_beat = std::max(to_beat, 1.005 * entry.choice->se.dot(weights));
  if (growth * start.se.dot(weights) < to_beat) return false;
  auto found = evaluated(slot_);
  if (!(found->se.dot(weights) > to_beat)) return false;
  entries_.push_back({std::move(found)});
  return true;
}

}  // namespace cfduplex
