// The signal-level simulator's channels and pilots under correlated and Rician fading:
//
//   f = e^{iφ} h + G w,  G Gᴴ = R        y = Σ_{n on the pilot} √(τp Ep) G w + noise
//   f̂ = e^{iφ} h + √(τp Ep) R Ψ⁻¹ y      Ψ = E y yᴴ
//
// y is what an AP hears less the lines of sight, whose phases it knows. All of this comes from the
// Network and none from Estimates, so that the simulator checks those too.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "cfduplex/poll.hpp"
#include "se/closed_form/terms.hpp"
#include "se/signal_level/sampled_mr_samples.hpp"

namespace cfduplex::sampled {

class Arrays {
 public:
  /// `pilots` counts the pilots in use from 0, by place. Each estimate is scaled to unit variance
  /// per antenna and then by weights(place, AP).
  void prepare(const Terms& terms, const std::vector<int>& pilots, const Eigen::MatrixXcd& weights,
               const Poll& poll);

  /// Draws, for each UE, N samples and (with a line of sight) a phase; then N for each pilot.
  void draw(int ap, Source& source);
  const BatchComplex& channel(int place, int antenna) const {
    return channels_[place * size_ + antenna];
  }
  const BatchComplex& sample(int place, int antenna) const {
    return samples_[place * size_ + antenna];
  }

 private:
  struct Link {
    Eigen::MatrixXcd root;       // G
    Eigen::MatrixXcd estimator;  // √(τp Ep) R Ψ⁻¹, weighted
    Eigen::VectorXcd mean;       // h
    std::complex<double> weight;
  };

  void prepare_channel(const Network& network, int ap, int ue, Link& link);
  void prepare_estimator(int place, std::complex<double> weight, Link& link);

  int size_ = 0;
  int num_ues_ = 0;
  int num_pilots_ = 0;
  bool has_line_of_sight_ = false;
  std::vector<int> pilots_;
  Eigen::VectorXd pilot_amplitude_;
  std::vector<Link> links_;                 // By AP and place
  std::vector<Eigen::MatrixXcd> received_;  // Ψ by pilot, at the AP at hand
  Eigen::MatrixXcd matrix_, covariance_;
  std::vector<BatchComplex> channels_, samples_, observations_, white_;
};

}  // namespace cfduplex::sampled
