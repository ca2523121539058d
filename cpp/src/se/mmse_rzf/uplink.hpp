#pragma once

#include <vector>

#include "se/mmse_rzf/downlink.hpp"

namespace cfduplex::mmse {

/// The mean of log(1 + SINR) under MMSE combining.
class Uplink {
 public:
  /// `power` is what each AP radiates, and `power_replicates` its sampling error.
  void evaluate(const Side& side, const Eigen::VectorXd& power,
                const std::vector<Replicates>& power_replicates, const Job& job);

  std::vector<Replicates> nats;  ///< For each UE of the side.

 private:
  void fill_loading_errors(const Side& side, const std::vector<Replicates>& power, const Job& job);
  template <class Real>
  bool sample(const Filter& filter, const Job& job, FilterSolver<Real>& solver);
  template <class Real>
  void add_slopes(const Filter& filter, PackOf<Real> weight, FilterSolver<Real>& solver,
                  const Poll& poll);

  Eigen::VectorXd loading_;
  // The cross link makes the loading a sampled value too. Its relative error, times the slope of
  // each UE's rate against it, enters the replicates.
  bool has_loading_errors_ = false;
  std::vector<Replicates> loading_errors_;
  std::vector<double> slopes_;
  BothPrecisions<PacksOf> slope_weights_;
  GroupSums sums_;
};

}  // namespace cfduplex::mmse
