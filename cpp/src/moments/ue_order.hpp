#pragma once

#include <algorithm>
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
  /// `active` is as in Network. Allocates only when K changes.
  void sort(const Network& network, const Estimates& estimates, const Flags& active);

  int num_places() const { return static_cast<int>(group.size()); }
  int num_ues() const { return static_cast<int>(ue.size()); }
  Places uplink() const { return {0, num_uplink}; }
  Places downlink() const { return {num_uplink, num_places()}; }
  Places direction(bool is_uplink) const { return is_uplink ? uplink() : downlink(); }
  /// From values by UE to those by place, padded with zeros.
  void gather(const Eigen::VectorXd& by_ue, Eigen::VectorXd& by_place) const {
    by_place.setZero(simd::padded(num_places()));
    for (int place = 0; place < num_places(); ++place) by_place[place] = by_ue[ue[place]];
  }
  int largest_group(Places places) const {
    int largest = 0;
    for (int place = places.begin; place < places.end; ++place)
      largest = std::max(largest, group[place].size());
    return largest;
  }

  int num_uplink = 0;
  std::vector<int> ue;        ///< The UE in each place. The idle UEs follow the last.
  std::vector<Places> group;  ///< Each place with its mates.
};

}  // namespace cfduplex
