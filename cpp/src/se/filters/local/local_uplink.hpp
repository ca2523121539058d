// The uplink of local combiners. With the moments of local_moments.hpp, which include √Eu, and
// d[m] = Σ_n t[m,k,n] + g[m,k] W[m], weights a over the APs give UE k
//
//   SINR = |aᴴμ_k|² / (Σ_m |a[m]|² d[m] + Σ_{n mate} |aᴴμ_n|²).
//
// LSFD builds its weights from a set S of UEs: all of them, or those that share an AP with k. Let
// d_S count only those, and let the columns of M be their μ_n on k's pilot. Then
//
//   a = diag(d_S)⁻¹ M x,   x = (I + H)⁻¹ e_k,   H = Mᴴ diag(d_S)⁻¹ M.
//
// H is a sum over the APs, and so is E = Mᴴ diag((d − d_S) / d_S²) M, which gives what the other
// UEs add as xᴴE x. So each AP is sampled in turn and added to matrices of the pilot group's size.
#pragma once

#include <cstdint>
#include <vector>

#include "cfduplex/evaluate.hpp"
#include "lanes/ridge_solver.hpp"
#include "se/filters/job.hpp"
#include "se/filters/local/local_moments.hpp"

namespace cfduplex::filters {

class LocalUplink {
 public:
  /// Lays out the sums, and returns the bytes that they need.
  double plan(const Direction& direction, const EvaluationOptions& options);
  void evaluate(const Job& job, bool is_partial, LocalMoments& moments);

 private:
  enum class Weights { kEqual, kOptimal, kNearlyOptimal };

  const std::uint8_t* partners(int index) const { return &partners_[index * num_ues_]; }
  Complex* sums(int version, int index) {
    return &sums_[version * starts_.back() + starts_[index]];
  }
  void sum_errors(const Direction& direction, int ap, double white, const LocalMoments& moments);
  void add_link(const Direction& direction, int own, int index, const LocalMoments& moments,
                Complex* sums);
  static Pack equal_sinr(const Direction& direction, int index, const Complex* sums);
  Pack weighted_sinr(const Job& job, int index, const Complex* sums);

  Weights weights_ = Weights::kEqual;
  int num_ues_ = 0;
  std::vector<std::uint8_t> partners_;  // S, row by row
  std::vector<double> forms_;           // by served UE: W I + Σ_S Eu C, then the rest of that sum
  /// By version and UE. Equal weights: Σ μ_n, then Σ d. Otherwise H, then E, as packed triangles.
  std::vector<Complex> sums_;
  std::vector<std::size_t> starts_;
  std::vector<Complex> whitened_;
  std::vector<int> members_;
  RidgeSolver<double> solver_;
};

}  // namespace cfduplex::filters
