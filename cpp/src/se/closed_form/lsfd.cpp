#include "se/closed_form/lsfd.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "se/closed_form/closed_form.hpp"

namespace cfduplex {

void Lsfd::improve(const Terms& terms, const Modes& modes, const Eigen::VectorXd& cross_level,
                   const Poll& poll, Evaluation& result, bool nearly_optimal) {
  terms_ = &terms;
  assert(terms.has_matched_weights() && terms.is_sound_product());
  // Without clusters, every UE is a partner of every other.
  const bool partners_only = nearly_optimal && terms.network->serves.size() != 0;
  // Then, in the product form, L and A do not depend on which of the mates is decoded.
  const bool mates_share = terms.is_product && !partners_only;
  const int num_places = terms.num_places();
  for (auto* list : {&aps_, &factorized_aps_, &cluster_}) list->reserve(terms.num_aps);
  weights_.setZero(terms.num_rows(), terms.is_product ? num_places : 2 * num_places);
  if (mates_share) {
    shared_.reserve(terms.num_aps, num_places);
    whitening_ = (terms.uplink_level + cross_level).cwiseSqrt().cwiseInverse();
  } else {
    single_.reserve(terms.num_aps, num_places);
    columns_.reserve(num_places);
    is_partner_.setConstant(num_places, true);
  }

  for (int place = 0; place < terms.num_uplink; ++place) {
    if (!mates_share || terms.group[place].size() >= LsfdSystem<double>::kPolledSize) poll();
    select_aps(modes, place);
    if (partners_only) find_partners(modes, place);
    if (!mates_share) find_levels(cross_level, place, partners_only);
    const double sinr = mates_share ? decode_in_group(place, poll) : decode_alone(place, poll);
    // Where the plain weights are already the best, rounding must not make the result worse.
    double& ue_sinr = result.sinr[terms.ue[place]];
    ue_sinr = partners_only ? sinr : std::max(ue_sinr, sinr);
  }
  fill_se_from_sinr(terms.prelog, result);
}

void Lsfd::select_aps(const Modes& modes, int place) {
  aps_.clear();
  for (int ap = 0; ap < terms_->num_aps; ++ap) {
    if (receives(modes[ap]) && terms_->heard(ap, place) > 0) aps_.push_back(ap);
  }
}

// Both decoders return the SINR of the weights as computed: an error in them enters only squared.
double Lsfd::decode_in_group(int place, const Poll& poll) {
  const Places group = terms_->group[place];
  // Mates with the same APs share one factorization.
  if (place == group.begin || aps_ != factorized_aps_) {
    for (int column = 0; column < group.size(); ++column) {
      for (int row = 0; row < num_aps(); ++row) {
        const int ap = aps_[row];
        shared_.entry(row, column) = terms_->sent(ap, group.begin + column) * whitening_[ap];
      }
    }
    shared_.factorize(num_aps(), group.size(), poll);
    factorized_aps_ = aps_;
  }
  const auto direction = shared_.find_direction(place - group.begin).head(num_aps());
  for (int row = 0; row < num_aps(); ++row) {
    weights_(aps_[row], place) = direction[row] * whitening_[aps_[row]];
  }
  double interference = direction.squaredNorm();
  for (int mate = group.begin; mate < group.end; ++mate) {
    if (mate != place) interference += shared_.power(mate - group.begin);
  }
  return interference > 0 ? shared_.power(place - group.begin) / interference : 0;
}

double Lsfd::decode_alone(int place, const Poll& poll) {
  const Terms& terms = *terms_;
  const auto append_mates = [&](bool partners) {
    for (int mate = terms.group[place].begin; mate < terms.group[place].end; ++mate) {
      if (mate != place && is_partner_[mate] == partners) columns_.push_back(mate);
    }
    return static_cast<int>(columns_.size());
  };
  columns_.assign(1, place);
  const int num_partners = append_mates(true);
  const int num_columns = append_mates(false);
  for (int column = 0; column < num_columns; ++column) {
    const int mate = columns_[column];
    ComplexPack coherence{};
    for (int row = 0, first = -1; row < num_aps(); ++row) {
      const int ap = aps_[row];
      const int lane = ap % simd::kLanes;
      if (first != ap - lane) {
        first = ap - lane;
        coherence = terms.moments.coherence(first, terms.ue[place], terms.ue[mate]);
      }
      const double amplitude = terms.sent(ap, mate) * whitening_[ap];
      single_.entry(row, column) = {amplitude * coherence.re[lane], amplitude * coherence.im[lane]};
    }
  }
  single_.factorize(num_aps(), num_partners, poll);
  const Eigen::VectorXcd& direction = single_.find_direction(0);
  double interference = 0;
  for (int row = 0; row < num_aps(); ++row) {
    const int ap = aps_[row];
    const std::complex<double> weight = direction[row] * whitening_[ap];
    weights_(ap, place) = weight.real();
    if (!terms.is_product) weights_(ap, terms.num_places() + place) = weight.imag();
    interference += Eigen::numext::abs2(weight) * level_[ap];
  }
  for (int column = 1; column < num_columns; ++column) interference += single_.power(column);
  return interference > 0 ? single_.power(0) / interference : 0;
}

void Lsfd::find_partners(const Modes& modes, int place) {
  const FlagMatrix& serves = terms_->network->serves;
  cluster_.clear();
  for (int ap = 0; ap < terms_->num_aps; ++ap) {
    if (receives(modes[ap]) && serves(ap, terms_->ue[place])) cluster_.push_back(ap);
  }
  for (int other = 0; other < terms_->num_uplink; ++other) {
    const bool* is_served = &serves(0, terms_->ue[other]);
    is_partner_[other] =
        std::any_of(cluster_.begin(), cluster_.end(), [&](int ap) { return is_served[ap]; });
  }
}

/// Sets level_ and whitening_ at the UE's APs.
void Lsfd::find_levels(const Eigen::VectorXd& cross_level, int place, bool partners_only) {
  const Terms& terms = *terms_;
  level_.resize(terms.num_rows());
  whitening_.resize(terms.num_rows());
  int first = -1;
  for (const int ap : aps_) {
    if (first == ap - ap % simd::kLanes) continue;
    first = ap - ap % simd::kLanes;
    const simd::Pack heard = simd::load(&terms.heard(first, place));
    const simd::Pack white = 1.0 + simd::load(&cross_level[first]);
    const simd::Pack local =
        simd::ratio_or_zero(simd::load(&terms.noncoherent(first, place)), heard * heard);
    const simd::Pack level = simd::max(local + simd::load(&cross_level[first]), white);
    simd::Pack known = partners_only ? white : level;
    for (int other = 0; partners_only && other < terms.num_uplink; ++other) {
      if (!is_partner_[other]) continue;
      known += terms.network->ul_power[terms.ue[other]] *
               terms.moments.spread(first, terms.ue[place], terms.ue[other]);
    }
    simd::store(&level_[first], level);
    simd::store(&whitening_[first], simd::inverse_sqrt(known));
  }
}

}  // namespace cfduplex
