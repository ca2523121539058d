// The table of processing schemes.
#pragma once

#include <vector>

#include "cfduplex/evaluate.hpp"
#include "moments/moments.hpp"
#include "se/frozen/link_sources.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

struct SeJob {
  const Prepared& prepared;
  const Modes& modes;
  const EvaluationOptions& options;
  const Poll& poll;
  Workspaces& workspaces;
  /// Tests clear it, to hold SamplingMethod::kFast against double precision on the same draws.
  bool allows_single = true;
};

/// The evaluation in which nobody is served.
inline void clear(const Network& network, Evaluation& result) {
  for (auto* by_ue : {&result.sinr, &result.se, &result.se_error})
    by_ue->setZero(network.num_ues());
  result.radiated_power.setZero(network.num_aps());
  result.sum_se = result.sum_se_error = 0;
}

struct Scheme {
  enum Trait : unsigned {
    kSampled = 1U << 0U,              ///< It draws channel realizations.
    kNeedsIid = 1U << 1U,             ///< It is for i.i.d. Rayleigh fading only.
    kTakesLsfd = 1U << 2U,            ///< The APs' uplink signals can be weighted.
    kTakesAllocation = 1U << 3U,      ///< It honours Network::dl_allocation.
    kTakesRegularization = 1U << 4U,  ///< It honours EvaluationOptions::regularization.
    kTakesNullShare = 1U << 5U,       ///< It honours EvaluationOptions::null_share.
    kCentralized = 1U << 6U,    ///< Its filters span several APs, so `links` is only a rough guide.
    kTakesSampling = 1U << 7U,  ///< It honours EvaluationOptions::sampling.
  };

  Processing id;
  const char* name;
  unsigned traits;
  /// Null unless a closed form describes it. Then every scheduler and power control does too.
  MomentRule moments;
  /// What searches see of it.
  LinkSource& (*links)(const LinkJob& job);
  void (*evaluate)(const SeJob& job, Evaluation& result);
  /// Throws, without the work, what evaluate would throw for the size of the job. May be null.
  void (*check)(const SeJob& job) = nullptr;

  bool has(Trait trait) const { return (traits & trait) != 0; }
};

const std::vector<Scheme>& schemes();
/// Throws for a value that is not in the table.
const Scheme& scheme(Processing processing);

struct NamedSampling {
  SamplingMethod id;
  const char* name;
};
const std::vector<NamedSampling>& sampling_methods();

/// A closed form without LSFD, which every scheduler can choose on.
inline bool is_plain_closed_form(const EvaluationOptions& options) {
  return !scheme(options.processing).has(Scheme::kSampled) && !options.lsfd;
}

/// Throws unless the scheme takes such fading, and antenna counts that differ if they do.
void check_support(const EvaluationOptions& options, bool is_iid, bool has_equal_antennas);
inline void check_support(const EvaluationOptions& options, const Network& network) {
  check_support(options, network.is_iid(), network.ap_antennas.size() == 0);
}

}  // namespace cfduplex
