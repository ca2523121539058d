#include "modes/auto/descent.hpp"

namespace cfduplex {
namespace {

/// A model is no more exact than this share of the objective, so a smaller gain is none.
constexpr double kLeastGain = 1e-7;
/// Rounding errors that a model carries from move to move must not keep a search going.
constexpr int kMostSweeps = 50;

}  // namespace

void Descent::reset(const Prepared& prepared, const Utility& utility, SlotModel& model,
                    const Poll& poll) {
  prepared_ = &prepared;
  utility_ = &utility;
  model_ = &model;
  poll_ = &poll;
  strongest_aps_.assign(prepared.order.num_places(), -1);
}

void Descent::start(Slot& slot) {
  slot_ = &slot;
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
  const double score = utility_->total(sinr);
  if (!(score > utility_->raised_by(score_, kLeastGain))) {
    slot_->apply(move);
    return false;
  }
  sinr_ = sinr;
  score_ = score;
  model_->accept(*slot_, move);
  return true;
}

bool Descent::flip_aps() {
  const int num_aps = prepared_->network->num_aps();
  bool has_changed = false;
  for (int step = 0, untried = num_aps; untried > 0 && step < kMostSweeps * num_aps;
       ++step, --untried) {
    if (!keep_if_better({step % num_aps, -1})) continue;
    has_changed = true;
    untried = num_aps;
  }
  return has_changed;
}

bool Descent::toggle_ues() {
  bool has_changed = false;
  for (int place = 0; place < slot_->awake.size(); ++place)
    has_changed |= keep_if_better({-1, place});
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

bool Descent::toggle_ues_with_aps() {
  bool has_changed = false;
  for (int place = 0; place < slot_->awake.size(); ++place) {
    const int ap = strongest_ap(place);
    const bool faces_it = receives(slot_->modes[ap]) == (place < prepared_->order.num_uplink);
    if (faces_it == (slot_->awake[place] != 0)) has_changed |= keep_if_better({ap, place});
  }
  return has_changed;
}

}  // namespace cfduplex
