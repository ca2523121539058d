#pragma once

#include <vector>

#include "moments/link_moments.hpp"
#include "se/prepared.hpp"

namespace cfduplex {

/// A source that computes the moments of kLanes APs at once.
class LaneLinks : public LinkSource {
 public:
  void load(int ap, ApMoments& moments) final;

 protected:
  /// Starts on a direction.
  void select(const Prepared& prepared, bool is_uplink, bool is_product);
  /// Sets the spreads of the product form, or else prepares for fill_filter().
  virtual void start_block(int first, simd::Pack* common_spreads) = 0;
  /// Sets one UE's amplitudes and, unless the pointer is null, its spreads. Returns the norm.
  virtual simd::Pack fill_filter(int first, int place, ComplexPack* amplitudes,
                                 simd::Pack* spreads) = 0;

  const Prepared* prepared_ = nullptr;
  bool is_uplink_ = true;
  Places places_;

 private:
  void fill_block(int first);

  bool is_product_ = false;
  int first_ = -1;
  std::size_t largest_group_ = 0;
  std::vector<simd::Pack> norms_, spreads_;
  std::vector<ComplexPack> amplitudes_;
};

}  // namespace cfduplex
