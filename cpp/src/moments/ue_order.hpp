#pragma once

#include <vector>

#include "cfduplex/network.hpp"
#include "estimates/estimates.hpp"

namespace cfduplex {

/// A half-open range of places.
struct Places {
  int begin = 0;
  int end = 0;
  int size() const { return end - begin; }
};

/// The active UEs in the order that all kernels use: the uplink first, and mates side by side. A
/// UE's index in it is its place.
class UeOrder {
 public:
  /// Allocates only when K changes.
  void sort(const Network& network, const Estimates& estimates);

  int num_places() const { return static_cast<int>(group.size()); }
  int num_ues() const { return static_cast<int>(ue.size()); }
  Places uplink() const { return {0, num_uplink}; }
  Places downlink() const { return {num_uplink, num_places()}; }
  Places direction(bool is_uplink) const { return is_uplink ? uplink() : downlink(); }

  int num_uplink = 0;
  std::vector<int> ue;        ///< The UE in each place. The idle UEs follow the last.
  std::vector<Places> group;  ///< Each place with its mates.
};

}  // namespace cfduplex
