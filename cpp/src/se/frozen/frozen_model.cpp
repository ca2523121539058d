#include "se/frozen/frozen_model.hpp"

#include <utility>

#include "se/schemes.hpp"

namespace cfduplex {

void FrozenModel::reset(const Prepared& prepared, const EvaluationOptions& options, bool rests_ues,
                        const Poll& poll) {
  prepared_ = &prepared;
  poll_ = &poll;
  source_ = &scheme(options.processing).links({prepared, options, poll, workspaces_});
  uplink_.reset(prepared, source_->form, rests_ues);
  downlink_.reset(prepared, source_->form, rests_ues);
  for (State* state : {&accepted_, &trial_}) {
    state->white.setOnes(simd::padded(prepared.network->num_aps()));
    state->sinr.setZero(simd::padded(prepared.order.num_places()));
  }
}

template <class Direction>
void FrozenModel::adapt(bool is_uplink, const Slot& slot, Direction& direction) {
  if (prepared_->order.direction(is_uplink).size() == 0) return;
  source_->adapt(is_uplink, slot, accepted_.white, is_new_);
  for (int ap = 0; ap < static_cast<int>(is_new_.size()); ++ap) {
    if (is_new_[ap] == 0) continue;
    if (prepared_->order.num_places() > 128) (*poll_)();
    source_->load(ap, moments_);
    direction.store(ap, moments_);
    has_adapted_ = true;
  }
}

void FrozenModel::find_white(const Eigen::VectorXd& radiated, Eigen::VectorXd& white) const {
  const Network& network = *prepared_->network;
  white.setOnes();
  for (int ap = 0; ap < network.ap_ap_gain.cols(); ++ap) {
    if (radiated[ap] == 0) continue;
    white.head(radiated.size()) += radiated[ap] / network.noise_power * network.ap_ap_gain.col(ap);
  }
}

const Eigen::VectorXd& FrozenModel::start(const Slot& slot) {
  has_adapted_ = false;
  State& state = accepted_;
  adapt(false, slot, downlink_);
  downlink_.evaluate(slot, state.beams);
  find_white(state.beams.radiated, state.white);
  adapt(true, slot, uplink_);
  uplink_.find_load(slot.awake, nullptr, state.load);
  uplink_.evaluate(slot.modes, state.load, state.white, state.sinr.data());
  downlink_.find_floors(slot.awake, state.floors);
  downlink_.write_sinr(state.beams, state.floors, state.sinr.data() + prepared_->order.num_uplink);
  return state.sinr;
}

/// Sets the trial's W, from the accepted one if few powers differ. Returns whether any do.
bool FrozenModel::shift_white() {
  const Network& network = *prepared_->network;
  const Eigen::VectorXd& before = accepted_.beams.radiated;
  const Eigen::VectorXd& after = trial_.beams.radiated;
  changed_.clear();
  for (int ap = 0; ap < network.ap_ap_gain.cols(); ++ap) {
    if (before[ap] != after[ap]) changed_.push_back(ap);
  }
  if (4 * static_cast<int>(changed_.size()) > network.num_aps()) {
    find_white(after, trial_.white);
    return true;
  }
  trial_.white = accepted_.white;
  auto white = trial_.white.head(network.num_aps());
  for (const int ap : changed_) {
    white = (white + (after[ap] - before[ap]) / network.noise_power * network.ap_ap_gain.col(ap))
                .cwiseMax(1);
  }
  return !changed_.empty();
}

const Eigen::VectorXd& FrozenModel::try_move(const Slot& slot, Move move) {
  const bool has_new_load = moves_uplink_ue(move);
  bool has_new_white = false;
  if (moves_beams(move)) {
    downlink_.evaluate(slot, trial_.beams);
    has_new_white = shift_white();
  }
  if (has_new_load) {
    uplink_.find_load(slot.awake, &slot.modes, trial_.load);
    downlink_.find_floors(slot.awake, trial_.floors);
  }
  const State& loaded = has_new_load ? trial_ : accepted_;
  const State& beamed = moves_beams(move) ? trial_ : accepted_;
  if (move.ap >= 0 || has_new_load || has_new_white) {
    uplink_.evaluate(slot.modes, loaded.load, beamed.white, trial_.sinr.data());
  } else {
    trial_.sinr = accepted_.sinr;
  }
  downlink_.write_sinr(beamed.beams, loaded.floors,
                       trial_.sinr.data() + prepared_->order.num_uplink);
  return trial_.sinr;
}

void FrozenModel::accept(const Slot& slot, Move move) {
  accepted_.sinr.swap(trial_.sinr);
  if (moves_beams(move)) {
    std::swap(accepted_.beams, trial_.beams);
    // Afresh, since taking out a strong sender leaves mostly rounding errors.
    if (!changed_.empty()) find_white(accepted_.beams.radiated, accepted_.white);
  }
  if (!moves_uplink_ue(move)) return;
  uplink_.find_load(slot.awake, nullptr, accepted_.load);
  accepted_.floors.swap(trial_.floors);
}

}  // namespace cfduplex
