#pragma once

#include "cfduplex/network.hpp"
#include "estimates/estimates.hpp"
#include "se/closed_form/terms.hpp"

namespace cfduplex {

/// A network with everything that does not depend on the modes. The network must outlive it.
struct Prepared {
  Prepared() = default;
  explicit Prepared(const Network& source, const Poll& poll = {}) { update(source, poll); }

  void update(const Network& source, const Poll& poll = {}) {
    network = &source;
    estimates.update(source, poll);
    update_powers(poll);
  }
  /// Enough after a change of directions or data powers, which leave the estimates as they are.
  void update_powers(const Poll& poll = {}) { terms.update(*network, estimates, poll); }

  const Network* network = nullptr;
  Estimates estimates;
  Terms terms;
};

}  // namespace cfduplex
