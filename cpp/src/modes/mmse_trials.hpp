#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "lanes/cholesky.hpp"
#include "se/mmse_rzf/gram_cache.hpp"
#include "se/utility.hpp"

namespace cfduplex {

/// Modes that a scheduler tries, and what centralized MMSE and RZF give with them.
struct MmseTrial {
  Modes modes;
  Eigen::VectorXd sinr;  ///< By place, and padded.

  // The rest belongs to MmseTrials.
  std::vector<int> senders;
  Eigen::VectorXd sends;    // 1 for each of the senders, else 0
  Eigen::VectorXd power;    // by AP
  Eigen::VectorXd weights;  // 1 / uplink loading at each receiver, or at each of its rows; else 0
  double regularization = 0;
  bool is_sampled = false;                                           // in the direction at hand
  std::vector<simd::Pack> gains, received, ap_powers, spills, nats;  // sums over the realizations
};

/// Evaluates trials on the same realizations. A trial is cheapest when it differs from the last
/// accepted one at a single AP. Memory is bounded whatever the number of realizations.
class MmseTrials {
 public:
  /// Whether the APs work as one array, and their Gram matrices fit in memory.
  static bool supports(const Network& network);

  /// Throws unless supports(). Leaves current() with all APs off. The arguments must outlive the
  /// calls below.
  void prepare(const Prepared& prepared, const EvaluationOptions& options, const Poll& poll);
  /// If not, each call draws realizations again, and should be given several trials.
  bool keeps_all() const { return uplink_cache_.keeps_all() && downlink_cache_.keeps_all(); }
  const mmse::Side& side(Mode mode) const { return mode == Mode::kUplink ? uplink_ : downlink_; }

  /// Sets the downlink SINRs and the uplink's weights. The uplink SINRs are those of current().
  void sample_downlink(MmseTrial* trials, int count);
  /// After sample_downlink(): sets the uplink SINRs.
  void sample_uplink(MmseTrial* trials, int count);
  void accept(const MmseTrial& trial);
  const MmseTrial& current() const { return current_; }

  /// The gradient of current()'s score with respect to its `weights`.
  void uplink_slopes(const Utility& utility, Eigen::VectorXd& slopes);

 private:
  int num_uplink() const { return uplink_.num_ues(); }
  template <class Add>
  void sweep(mmse::GramCache& cache, MmseTrial* trials, int count, const Add& add);
  void begin_downlink(MmseTrial& trial);
  void add_downlink_sample(MmseTrial& trial, simd::Pack share);
  void finish_downlink(MmseTrial& trial) const;
  void weigh_receivers(MmseTrial& trial);

  Strata strata_;
  mmse::Side uplink_, downlink_;
  const EvaluationOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  MmseTrial current_;

  mmse::GramCache uplink_cache_, downlink_cache_;
  Cholesky<double> cholesky_;
  std::vector<int> all_aps_;
  std::vector<simd::Pack> slope_sums_;
  Eigen::VectorXd cross_link_;
};

}  // namespace cfduplex
