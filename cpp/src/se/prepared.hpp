#pragma once

#include <array>

#include "cfduplex/evaluate.hpp"
#include "estimates/estimates.hpp"
#include "moments/ue_order.hpp"
#include "se/closed_form/terms.hpp"

namespace cfduplex {

/// A network with everything that does not depend on the modes. The network must outlive it. One
/// object must not be used from two threads at once.
class Prepared {
 public:
  Prepared() = default;
  explicit Prepared(const Network& source, const Poll& poll = {}) { update(source, poll); }

  /// `known`, unless it is null, has the estimates of the network, and must outlive this too.
  void update(const Network& source, const Poll& poll = {}, const Estimates* known = nullptr);
  /// Takes over the other's network and estimates, which must outlive this. update_slot() must
  /// follow.
  void share(const Prepared& other) {
    network = other.network;
    estimates = other.estimates;
  }
  /// Enough after a change of the directions, the active UEs or the data powers, all of which leave
  /// the estimates as they are.
  void update_slot() { update_slot(network->active); }
  /// The same with these UEs active in place of the network's.
  void update_slot(const Flags& active);

  /// Those of a closed-form scheme, computed on first use. They last until the next update, or
  /// until two other schemes have been asked for.
  const Terms& terms(const EvaluationOptions& options, const Poll& poll = {}) const;

  const Network* network = nullptr;
  const Estimates* estimates = nullptr;
  UeOrder order;
  /// By place. Uplink: 0. Downlink: the UE's noise and the UE-UE cross link, over the APs' noise.
  Eigen::VectorXd floor;

 private:
  struct KeptTerms {
    MomentRule rule = nullptr;  // null while they are out of date
    double null_share = 0;
    Terms terms;
  };

  Estimates computed_;
  Eigen::VectorXd per_ue_;
  mutable std::array<KeptTerms, 2> kept_;  // One to schedule on, and one to report
  mutable std::size_t last_used_ = 0;
};

}  // namespace cfduplex
