#include "se/frozen/lane_links.hpp"

#include <algorithm>

namespace cfduplex {

void LaneLinks::select(const Prepared& prepared, bool is_uplink, bool is_product) {
  prepared_ = &prepared;
  is_uplink_ = is_uplink;
  is_product_ = is_product;
  places_ = prepared.order.direction(is_uplink);
  first_ = -1;
  largest_group_ = prepared.order.largest_group(places_);
  const std::size_t count = places_.size();
  norms_.resize(count);
  amplitudes_.resize(count * largest_group_);
  spreads_.resize(is_product ? count : count * count);
}

void LaneLinks::fill_block(int first) {
  first_ = first;
  const Network& network = *prepared_->network;
  const int end = std::min(first + simd::kLanes, network.num_aps());
  const std::size_t count = places_.size();
  start_block(first, spreads_.data());
  for (std::size_t index = 0; index < count; ++index) {
    const int place = places_.begin + static_cast<int>(index);
    int ap = first;
    while (ap < end && !network.may_serve(ap, prepared_->order.ue[place])) ++ap;
    if (ap == end) continue;
    norms_[index] = fill_filter(first, place, &amplitudes_[index * largest_group_],
                                is_product_ ? nullptr : &spreads_[index * count]);
  }
}

void LaneLinks::load(int ap, ApMoments& moments) {
  const int lane = ap % simd::kLanes;
  if (first_ != ap - lane) fill_block(ap - lane);
  const UeOrder& order = prepared_->order;
  const int count = places_.size();
  moments.served.resize(count);
  int num_own = 0;
  for (int index = 0; index < count; ++index) {
    moments.served[num_own] = index;
    num_own += static_cast<int>(prepared_->network->may_serve(ap, order.ue[places_.begin + index]));
  }
  moments.served.resize(num_own);
  moments.resize(count, static_cast<int>(largest_group_), is_product_);
  const auto copy_spreads = [&](const simd::Pack* from, double* to) {
    for (int index = 0; index < count; ++index) to[index] = from[index][lane];
  };
  if (is_product_) copy_spreads(spreads_.data(), moments.spreads_of(0));
  for (int own = 0; own < num_own; ++own) {
    const std::size_t index = moments.served[own];
    moments.norms[own] = norms_[index][lane];
    const ComplexPack* amplitudes = &amplitudes_[index * largest_group_];
    for (int member = 0; member < order.group[places_.begin + index].size(); ++member) {
      moments.amplitudes_of(own)[member] = {amplitudes[member].re[lane],
                                            amplitudes[member].im[lane]};
    }
    if (!is_product_) copy_spreads(&spreads_[index * count], moments.spreads_of(own));
  }
}

}  // namespace cfduplex
