// All that the closed form needs of a scheme. With AP m's filter v for UE k, and UE n's channel f,
//
//   g = E‖v‖²        μ = E vᴴf, which is 0 unless n has k's pilot        t = Var vᴴf
//
// A scheme scales its filters so that μ = g for n = k. Then, in units in which the noise is 1,
//
//   g = array_gain(m) deviation(m, k)²    μ = √(g_k g_n) coherence(m, k, n)    t = g spread(m, k,
//   n)
//
// None of them may depend on the modes or the data powers. In the *product form* the coherence is 1
// and the spread does not depend on k, which the kernels make much use of.
#pragma once

#include <Eigen/Core>

#include "cfduplex/evaluate.hpp"
#include "estimates/estimates.hpp"
#include "moments/ue_order.hpp"

namespace cfduplex {

struct MomentJob {
  const Network& network;
  const Estimates& estimates;
  const UeOrder& order;
  const EvaluationOptions& options;
  const Poll& poll;
};

/// Rows are APs, padded as in Estimates. Columns and `k` and `n` are UEs of one direction.
class Moments {
 public:
  bool is_product() const { return arrays == nullptr; }
  const Eigen::VectorXd& array_gain(bool is_uplink) const {
    return is_uplink ? receive_gain : transmit_gain;
  }

  // These two are for the APs `first`, `first` + 1, …, where `first` is a multiple of kLanes.
  simd::Pack spread(int first, int k, int n) const {
    return is_product() ? simd::load(&(*common_spread)(first, n)) : arrays->spread(first, k, n);
  }
  ComplexPack coherence(int first, int k, int n) const {
    return is_product() || k == n ? ComplexPack{simd::broadcast(1), simd::Pack{}}
                                  : arrays->coherence(first, k, n);
  }

  Eigen::VectorXd receive_gain, transmit_gain;
  const Eigen::MatrixXd* deviation = nullptr;
  /// In the product form, the spread of each UE. Otherwise `arrays` gives it.
  const Eigen::MatrixXd* common_spread = nullptr;
  const ArrayEstimates* arrays = nullptr;
  /// For a scheme to keep its own spreads in.
  Eigen::MatrixXd storage, scratch;
};

/// A closed-form scheme is one such function. It sets all that the kernels read.
using MomentRule = void (*)(const MomentJob& job, Moments& moments);

void maximum_ratio_moments(const MomentJob& job, Moments& moments);
void zero_forcing_moments(const MomentJob& job, Moments& moments);

}  // namespace cfduplex
