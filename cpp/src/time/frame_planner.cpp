#include "time/frame_planner.hpp"

#include <algorithm>
#include <cmath>

#include "modes/flip/flip.hpp"
#include "time/time_mean.hpp"

namespace cfduplex {
namespace {

/// A further slot must be worth this much more than the frame.
constexpr double kLeastLead = 1e-3;
/// Shares below this are what an interior point leaves to the slots that it does not use.
constexpr double kLeastShare = 1e-6;
/// A floor counts as met within this share of it.
constexpr double kFloorTolerance = 1e-7;
constexpr int kMostSpareOffers = 24;
/// Among so few UEs, each move is large and searches stop early, but further starts are cheap.
constexpr int kFewUes = 10;

/// What a frame is chosen on. Floors need as many realizations as they are judged on.
EvaluationOptions planning_options(const SolveOptions& options) {
  constexpr int kRealizations = 32;
  EvaluationOptions planned = search_options(options.evaluation);
  const bool has_floors = options.min_tdd_share > 0 || !options.min_se.isZero(0);
  planned.realizations = std::max(has_floors ? planned.realizations : 0, kRealizations);
  return planned;
}

}  // namespace

void FramePlanner::run(const Prepared& prepared, const SolveOptions& options, const Poll& poll,
                       SolutionRef solution) {
  prepared_ = &prepared;
  options_ = &options;
  poll_ = &poll;
  planned_on_ = planning_options(options);
  evaluator_.reset(prepared, planned_on_, poll);
  offers_.clear();
  set_goal();
  offer_one_way_slots();
  offer_lone_ues();
  find_shares();
  if (prepared.order.num_places() > 0) {
    search_.reset(prepared, planned_on_, evaluator_, poll);
    generate(SlotSearch::Freedom::kOneWay);
    if (!is_time_split(options.system)) {
      offer_single_slots();
      find_shares();
      const bool flips = options.system == System::kDtdd;
      generate(flips ? SlotSearch::Freedom::kAll : SlotSearch::Freedom::kUes);
    }
  }
  keep_slots_in_use();
  report_frame(solution);
}

void FramePlanner::set_goal() {
  const UeOrder& order = prepared_->order;
  const Eigen::VectorXd& weights = options_->scheduling.weights;
  const Eigen::VectorXd& min_se = options_->min_se;
  goal_.is_proportional = options_->scheduling.objective == Objective::kProportional;
  goal_.weights.setZero(order.num_ues());
  goal_.floors.setZero(order.num_ues());
  for (int place = 0; place < order.num_places(); ++place) {
    const int ue = order.ue[place];
    goal_.weights[ue] = weights.size() == 0 ? 1 : weights[ue];
    if (min_se.size() != 0) goal_.floors[ue] = min_se[min_se.size() == 1 ? 0 : ue];
  }
}

/// These are plain TDD's, and so give its floors.
void FramePlanner::offer_one_way_slots() {
  const UeOrder& order = prepared_->order;
  const double uplink_time = tdd_uplink_time(*options_, order);
  for (const bool is_uplink : {true, false}) {
    const Places places = order.direction(is_uplink);
    if (places.size() == 0 && (is_uplink || !offers_.empty())) continue;
    trial_.modes.assign(prepared_->network->num_aps(), is_uplink ? Mode::kUplink : Mode::kDownlink);
    trial_.awake.setZero(order.num_places());
    trial_.awake.segment(places.begin, places.size()).setOnes();
    Offer& plain = offer(trial_);
    plain.is_anchor = true;
    const double time = is_uplink ? uplink_time : 1 - uplink_time;
    goal_.floors = goal_.floors.cwiseMax(options_->min_tdd_share * time * plain.se);
  }
}

void FramePlanner::offer_lone_ues() {
  const UeOrder& order = prepared_->order;
  for (int place = 0; order.num_places() <= kFewUes && place < order.num_places(); ++place) {
    trial_.modes.assign(trial_.modes.size(),
                        place < order.num_uplink ? Mode::kUplink : Mode::kDownlink);
    trial_.awake = Eigen::VectorXd::Unit(order.num_places(), place);
    offer(trial_).is_anchor = true;
  }
}

void FramePlanner::offer_single_slots() {
  trial_.awake.setOnes();
  if (options_->system == System::kDtdd) {
    ScheduleOptions best{ScheduleMethod::kAuto,
                         options_->scheduling.objective,
                         options_->scheduling.weights,
                         false,
                         0,
                         0,
                         planned_on_};
    scheduler_.choose_modes(*prepared_, best, *poll_, single_);
    trial_.modes = single_.modes;
  } else {
    // While one direction rests, full duplex is TDD.
    trial_.modes.assign(trial_.modes.size(), Mode::kFullDuplex);
    for (Offer& one : offers_) one.slot.modes = trial_.modes;
  }
  offer(trial_).is_anchor = true;
}

FramePlanner::Offer& FramePlanner::offer(const Slot& slot) {
  for (Offer& known : offers_) {
    if (known.slot.modes == slot.modes && known.slot.awake == slot.awake) return known;
  }
  const Eigen::VectorXd& se = evaluator_.evaluate(slot).se;
  // A twin would get half of the share.
  for (Offer& known : offers_) {
    if (((known.se - se).array().abs() <= 1e-10 * se.array()).all()) return known;
  }
  return offers_.emplace_back(Offer{slot, se});
}

/// Takes the starts in turn, until none of them leads to a better frame.
void FramePlanner::generate(SlotSearch::Freedom freedom) {
  const int most_rounds = std::min(32 + 2 * prepared_->order.num_places(), 400);
  std::size_t start = 0;
  for (int round = 0; round < most_rounds && value_ > 0; ++round) {
    search_.aim_at(shares_.prices() / shares_.prices().maxCoeff());
    const std::size_t count = offers_.size();
    bool is_found = false;
    for (std::size_t tried = 0; tried < count && !is_found; ++tried) {
      start = (start == 0 ? count : std::min(start, count)) - 1;
      is_found = improves_from(start, freedom);
    }
    withdraw_worst();
    if (!is_found) return;
    find_shares();
  }
}

bool FramePlanner::improves_from(std::size_t start, SlotSearch::Freedom freedom) {
  const auto worth = [&](const Offer& one) { return one.se.dot(shares_.prices()); };
  const double before = worth(offers_[start]);
  const bool is_promising =
      prepared_->order.num_places() <= kFewUes || before > kPromisingShare * value_;
  if (offers_[start].share < kLeastShare && !(offers_[start].is_anchor && is_promising))
    return false;
  trial_ = offers_[start].slot;
  const double expected = before * search_.improve(freedom, trial_);
  // A true evaluation is wasted on a slot that the model gives no chance.
  return !(expected < 0.98 * value_) && worth(offer(trial_)) > (1 + kLeastLead) * value_;
}

void FramePlanner::find_shares() {
  se_.resize(goal_.weights.size(), static_cast<Eigen::Index>(offers_.size()));
  for (int slot = 0; slot < se_.cols(); ++slot) se_.col(slot) = offers_[slot].se;
  shares_.solve(se_, goal_, *poll_);
  for (int slot = 0; slot < se_.cols(); ++slot) offers_[slot].share = shares_.shares()[slot];
  rates_.noalias() = se_ * shares_.shares();
  value_ = rates_.dot(shares_.prices());
}

void FramePlanner::withdraw_worst() {
  const auto is_spare = [](const Offer& one) { return !one.is_anchor && one.share < 1e-9; };
  const auto worth = [&](const Offer& one) {
    return is_spare(one) ? one.se.dot(shares_.prices()) : HUGE_VAL;
  };
  while (std::count_if(offers_.begin(), offers_.end(), is_spare) > kMostSpareOffers) {
    offers_.erase(std::min_element(offers_.begin(), offers_.end(),
                                   [&](auto& a, auto& b) { return worth(a) < worth(b); }));
  }
}

double FramePlanner::lowest_share_of_floors() const {
  return (goal_.floors.array() > rates_.array())
      .select(rates_.cwiseQuotient(goal_.floors), 1)
      .minCoeff();
}

void FramePlanner::keep_slots_in_use() {
  const auto is_needy =
      goal_.floors.array() > 0 || (goal_.is_proportional ? 1 : 0) * goal_.weights.array() > 0;
  const auto is_unused = [&](const Offer& one) {
    return one.share < kLeastShare &&
           !(is_needy && one.share * one.se.array() > 1e-3 * rates_.array()).any();
  };
  offers_.erase(std::remove_if(offers_.begin(), offers_.end(), is_unused), offers_.end());
  find_shares();
  std::stable_sort(offers_.begin(), offers_.end(),
                   [](const Offer& a, const Offer& b) { return a.share > b.share; });
}

void FramePlanner::report_frame(SolutionRef solution) {
  TimeMean time(*prepared_, solution);
  Evaluation& mean = solution.evaluation;
  solution.frame.slots.clear();
  for (const Offer& used : offers_) {
    const Evaluation& during = evaluator_.evaluate(used.slot, options_->evaluation);
    const Flags& active = evaluator_.active(used.slot);
    solution.frame.slots.push_back({used.share, used.slot.modes, active, during.se});
    time.add(used.share, used.slot.modes, active, during.radiated_power);
    mean.se += used.share * during.se;
    // The slots share their realizations, so their errors add up at worst.
    mean.se_error += used.share * during.se_error;
    mean.sum_se_error += used.share * during.sum_se_error;
  }
  solution.frame.meets_min_se = lowest_share_of_floors() > 1 - kFloorTolerance;
  time.finish(options_->scheduling);
}

}  // namespace cfduplex
