#include "se/prepared.hpp"

#include <cassert>

#include "se/schemes.hpp"

namespace cfduplex {

void Prepared::update(const Network& source, const Poll& poll, const Estimates* known) {
  network = &source;
  if (known == nullptr) computed_.update(source, poll);
  estimates = known != nullptr ? known : &computed_;
  update_slot();
}

void Prepared::update_slot(const Flags& active) {
  order.sort(*network, *estimates, active);
  for (KeptTerms& kept : kept_) kept.rule = nullptr;
  last_used_ = 1;
  per_ue_.setZero(network->num_ues());
  for (int place = 0; network->ue_ue_gain.size() != 0 && place < order.num_uplink; ++place) {
    per_ue_ += network->ul_power[order.ue[place]] * network->ue_ue_gain.col(order.ue[place]);
  }
  per_ue_ /= network->noise_power;
  const double noise = network->ue_noise() / network->noise_power;
  floor.setZero(order.num_places());
  for (int place = order.num_uplink; place < order.num_places(); ++place) {
    floor[place] = noise + per_ue_[order.ue[place]];
  }
}

const Terms& Prepared::terms(const EvaluationOptions& options, const Poll& poll) const {
  const MomentRule rule = scheme(options.processing).moments;
  assert(rule != nullptr);
  const auto is_wanted = [&](const KeptTerms& kept) {
    return kept.rule == rule && kept.null_share == options.null_share;
  };
  if (!is_wanted(kept_[last_used_])) last_used_ = 1 - last_used_;
  KeptTerms& kept = kept_[last_used_];
  if (is_wanted(kept)) return kept.terms;
  kept.rule = nullptr;  // A poll may throw.
  kept.terms.update({*network, *estimates, order, options, poll}, rule, floor);
  kept.rule = rule;
  kept.null_share = options.null_share;
  return kept.terms;
}

}  // namespace cfduplex
