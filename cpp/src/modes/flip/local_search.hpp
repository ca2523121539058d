#pragma once

#include "cfduplex/poll.hpp"
#include "se/closed_form/running_sums.hpp"
#include "se/utility.hpp"

namespace cfduplex {

/// Changes the modes of single APs and of pairs until no such change raises the score.
class LocalSearch {
 public:
  /// Improves `modes` and returns their score.
  double run(const Terms& terms, const Utility& utility, bool allow_off, const Poll& poll,
             Modes& modes);

 private:
  bool is_allowed(int ap, int change) const;
  bool improve_one(int first_ap);
  bool improve_pair(int ap, const Poll& poll);

  const Utility* utility_ = nullptr;
  bool allow_off_ = false;
  RunningSums sums_;
  double score_ = 0;
};

}  // namespace cfduplex
