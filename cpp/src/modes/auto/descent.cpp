#include "modes/auto/descent.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace cfduplex {
namespace {

/// A model is no more exact than this share of the objective, so a smaller gain is none.
constexpr double kLeastGain = 1e-7;
/// Rounding errors that a model carries from move to move must not keep a search going.
constexpr int kMostSweeps = 50;
/// After one pass over all APs, only so many are tried again: those that made the least difference.
constexpr int kMostCandidates = 160;

}  // namespace

void Descent::reset(const Prepared& prepared, const Utility& utility, SlotModel& model,
                    const Poll& poll) {
  prepared_ = &prepared;
  utility_ = &utility;
  model_ = &model;
  poll_ = &poll;
  margins_.resize(prepared.network->num_aps());
  strongest_aps_.assign(prepared.order.num_places(), -1);
}

void Descent::start(Slot& slot) {
  slot_ = &slot;
  knows_margins_ = false;
  sinr_ = model_->start(slot);
  aim_at(*utility_);
}

void Descent::aim_at(const Utility& utility) {
  utility_ = &utility;
  score_ = utility.total(sinr_);
}

bool Descent::keep_if_better(Move move) {
  if (++trials_ % 16 == 0 || prepared_->network->gain.size() > 100'000) (*poll_)();
  slot_->apply(move);
  const Eigen::VectorXd& sinr = model_->try_move(*slot_, move);
  trial_score_ = utility_->total(sinr);
  if (move.place < 0) margins_[move.ap] = std::abs(trial_score_ - score_);
  if (!(trial_score_ > utility_->raised_by(score_, kLeastGain))) {
    slot_->apply(move);
    return false;
  }
  sinr_ = sinr;
  score_ = trial_score_;
  model_->accept(*slot_, move);
  return true;
}

bool Descent::choose_candidates() {
  const int num_aps = prepared_->network->num_aps();
  candidates_.resize(num_aps);
  std::iota(candidates_.begin(), candidates_.end(), 0);
  if (num_aps <= kMostCandidates) return false;
  bool has_changed = false;
  for (int ap = 0; !knows_margins_ && ap < num_aps; ++ap) has_changed |= keep_if_better({ap, -1});
  knows_margins_ = true;
  std::nth_element(
      candidates_.begin(), candidates_.begin() + kMostCandidates, candidates_.end(),
      [&](int a, int b) { return std::pair(margins_[a], a) < std::pair(margins_[b], b); });
  candidates_.resize(kMostCandidates);
  std::sort(candidates_.begin(), candidates_.end());
  return has_changed;
}

bool Descent::flip_aps() {
  bool has_changed = choose_candidates();
  const int count = static_cast<int>(candidates_.size());
  for (int step = 0, untried = count; untried > 0 && step < kMostSweeps * count;
       ++step, --untried) {
    if (!keep_if_better({candidates_[step % count], -1})) continue;
    has_changed = true;
    untried = count;
  }
  return has_changed;
}

int Descent::strongest_ap(int place) {
  int& strongest = strongest_aps_[place];
  if (strongest >= 0) return strongest;
  const Network& network = *prepared_->network;
  const int ue = prepared_->order.ue[place];
  const auto gain = [&](int ap) { return network.may_serve(ap, ue) ? network.gain(ap, ue) : -1; };
  strongest = 0;
  for (int ap = 1; ap < network.num_aps(); ++ap)
    strongest = gain(ap) > gain(strongest) ? ap : strongest;
  return strongest;
}

/// A move is worth another trial once others have gained about as much as it made a difference.
bool Descent::retry(Move move, double& bar) {
  if (score_ <= bar) return false;
  const double before = score_;
  const bool is_kept = keep_if_better(move);
  bar = score_ + 0.5 * std::abs(trial_score_ - before);
  return is_kept;
}

void Descent::move_ues(Places places, bool moves_aps) {
  const int num_aps = moves_aps ? prepared_->network->num_aps() : 0;
  bars_.assign(2 * places.size() + num_aps, -HUGE_VAL);
  bool has_changed = true;
  for (int sweep = 0; has_changed && sweep < kMostSweeps; ++sweep) {
    has_changed = false;
    auto bar = bars_.begin();
    for (int place = places.begin; place < places.end; ++place, bar += 2) {
      has_changed |= retry({-1, place}, bar[0]);
      if (!moves_aps) continue;
      const int ap = strongest_ap(place);
      const bool faces_it = receives(slot_->modes[ap]) == (place < prepared_->order.num_uplink);
      if (faces_it == (slot_->awake[place] != 0)) has_changed |= retry({ap, place}, bar[1]);
    }
    for (int ap = 0; ap < num_aps; ++ap) has_changed |= retry({ap, -1}, bar[ap]);
  }
}

}  // namespace cfduplex
