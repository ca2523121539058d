#pragma once

#include <cstdint>
#include <vector>

#include "se/filters/job.hpp"

namespace cfduplex::filters {

/// Which UEs a centralized filter suppresses (X), and whose estimation errors load it (Y).
enum class CentralKind {
  kMmse,         ///< X = Y = all UEs of the direction
  kPartialMmse,  ///< X = Y = S[k]
  kPartialRzf,   ///< X = S[k], and Y is empty
};

/// The UEs that have the same active APs, and so share a matrix.
struct FilterGroup {
  Indices aps;
  /// Every UE of the direction: first the members X, which end with the group's own UEs.
  Indices ues;
  int num_members = 0;
  int num_own = 0;
  /// So many groups come before it, with so many APs, and pairs of an own UE and an AP.
  std::size_t number = 0;
  std::size_t first_ap = 0;
  std::size_t first_link = 0;

  int first_own() const { return num_members - num_own; }
  int own(int position) const { return ues[first_own() + position]; }
};

/// All APs and UEs of the direction.
inline FilterGroup whole(const Direction& direction) {
  const Indices aps{direction.aps().data(), static_cast<int>(direction.aps().size())};
  return {aps, direction.everyone(), direction.num_ues()};
}

class FilterGroups {
 public:
  /// Leaves out the UEs that no active AP serves.
  void update(const Direction& direction, CentralKind kind, const Poll& poll);

  const std::vector<FilterGroup>& all() const { return groups_; }
  CentralKind kind() const { return kind_; }
  std::size_t num_aps() const { return num_aps_; }
  std::size_t num_links() const { return num_links_; }

 private:
  void list_aps(const Direction& direction);
  Indices aps_of(int index) const {
    return {aps_.data() + starts_[index], starts_[index + 1] - starts_[index]};
  }
  void add(const Direction& direction, Indices own);

  CentralKind kind_ = CentralKind::kMmse;
  std::vector<FilterGroup> groups_;
  std::size_t num_aps_ = 0;
  std::size_t num_links_ = 0;
  std::vector<int> aps_, starts_, order_, ues_;
  std::vector<std::uint8_t> roles_;
};

}  // namespace cfduplex::filters
