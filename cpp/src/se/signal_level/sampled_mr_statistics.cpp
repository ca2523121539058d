#include "se/signal_level/sampled_mr_statistics.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex::sampled {
namespace {

/// Re g, (Re g)² and (Im g)² + |i|². E g is real, since every beam is matched to its UE's phase.
enum Moment { kGain, kGainSquare, kRest, kNumMoments };

double ratio_or_zero(double signal, double interference) {
  return interference > 0 ? signal / interference : 0;
}

}  // namespace

void Statistics::reset(int num_ues) {
  num_ues_ = num_ues;
  sums_.reset(kNumMoments * num_ues);
}

void Statistics::add(int batch, int ue, const Real& counts, const BatchComplex& gain,
                     const Real& disturbance) {
  const auto add_moment = [&](Moment moment, const Real& values) {
    for (int lane = 0; lane < kBatch; lane += simd::kLanes) {
      sums_.add(kNumMoments * ue + moment, batch * kBatch + lane, simd::load(values.data() + lane));
    }
  };
  add_moment(kGain, counts * gain.re);
  add_moment(kGainSquare, counts * gain.re.square());
  add_moment(kRest, counts * (gain.im.square() + disturbance));
}

void Statistics::finish(int realizations, double prelog, Evaluation& result) const {
  const Jackknife jackknife(realizations);
  result.sinr.resize(num_ues_);
  result.se_error.resize(num_ues_);
  Replicates sum_se = Replicates::Zero();
  for (int ue = 0; ue < num_ues_; ++ue) {
    const auto mean = [&](Moment kind) { return jackknife.mean(sums_, kNumMoments * ue + kind); };
    const Replicates signal = mean(kGain).square();
    const Replicates variance = (mean(kGainSquare) - signal).max(0.0);
    const Replicates rest = mean(kRest).max(0.0);
    const double bias = full_sample(variance) / (realizations - 1);
    result.sinr[ue] = ratio_or_zero(std::max(full_sample(signal) - bias, 0.0),
                                    full_sample(variance) + bias + full_sample(rest));
    // The jackknife takes the uncorrected SINR, which has no floor at 0 to hide its spread.
    const Replicates se =
        prelog / std::log(2.0) * signal.binaryExpr(variance + rest, &ratio_or_zero).log1p();
    result.se_error[ue] = jackknife.standard_error(se);
    sum_se += se;
  }
  result.sum_se_error = jackknife.standard_error(sum_se);
  result.se = prelog / std::log(2.0) * result.sinr.array().log1p();
  result.sum_se = result.se.sum();
}

}  // namespace cfduplex::sampled
