#include "estimates/estimates.hpp"

#include <cmath>
#include <numeric>
#include <string>

#include "support/checks.hpp"
#include "support/simd.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void Estimates::sort_by_pilot(const Network& network) {
  // The per-cell allocator can raise the pilot length to K in any drop.
  pilot_start_.assign(std::max(network.pilot_length, network.num_ues()) + 1, 0);
  for (const int pilot : network.pilots) ++pilot_start_[pilot + 1];
  std::partial_sum(pilot_start_.begin(), pilot_start_.end(), pilot_start_.begin());
  by_pilot.resize(network.num_ues());
  for (int ue = 0; ue < network.num_ues(); ++ue) by_pilot[pilot_start_[network.pilots[ue]]++] = ue;
}

void Estimates::update(const Network& network, const Poll& poll) {
  const int num_aps = network.num_aps();
  const int num_ues = network.num_ues();
  const int rows = simd::padded(num_aps);
  is_iid_ = network.is_iid();
  sort_by_pilot(network);
  gain.resize(rows, num_ues);
  deviation.resize(rows, num_ues);
  amplitude_ = (network.pilot_length * network.pilot_power.array()).sqrt();
  const double inverse_noise = 1 / network.noise_power;
  const int whole = num_aps / kLanes * kLanes;
  received_.resize(rows);
  double* received = received_.data();
  for (int begin = 0, end = 0; begin < num_ues; begin = end) {
    end = pilot_start_[network.pilots[by_pilot[begin]]];
    for (int index = begin; index < end; ++index) {
      const int ue = by_pilot[index];
      const double amplitude = amplitude_[ue];
      const double* given = &network.gain(0, ue);
      double* scaled = &gain(0, ue);
      double* deviations = &deviation(0, ue);
      const bool is_first = index == begin;
      const bool is_last = index + 1 == end;
      // The pilot's last UE takes the slow roots, beside the rest of its work.
      const auto add = [&](int ap, Pack value) {
        const Pack total =
            (is_first ? simd::broadcast(1) : load(received + ap)) + amplitude * amplitude * value;
        const Pack kept = is_last ? simd::inverse_sqrt(total) : total;
        simd::store(scaled + ap, value);
        simd::store(received + ap, kept);
        if (is_last) simd::store(deviations + ap, amplitude * value * kept);
      };
      for (int ap = 0; ap < whole; ap += kLanes) add(ap, inverse_noise * load(given + ap));
      for (int ap = whole; ap < rows; ap += kLanes) {
        add(ap, inverse_noise * simd::load_first(num_aps - ap, given + ap));
      }
    }
    for (int index = begin; index < end - 1; ++index) {
      const double amplitude = amplitude_[by_pilot[index]];
      const double* scaled = &gain(0, by_pilot[index]);
      double* deviations = &deviation(0, by_pilot[index]);
      for (int ap = 0; ap < rows; ap += kLanes) {
        simd::store(deviations + ap, amplitude * load(scaled + ap) * load(received + ap));
      }
    }
  }
  if (is_iid_) return;
  check_pairs(num_aps);
  arrays.update(network, gain, by_pilot, poll, deviation);
}

void Estimates::check_pairs(int num_aps) const {
  std::int64_t terms = 0;
  int begin = 0;
  for (const int end : pilot_start_) {
    terms += std::int64_t{num_aps} * (end - begin) * (end - begin - 1);
    begin = end;
  }
  if (terms <= kMaxPairTerms) return;
  refuse("APs × ordered pairs of UEs that share a pilot is " + std::to_string(terms) +
         "; the limit with correlated or Rician fading is " + std::to_string(kMaxPairTerms) +
         ", so use more pilots");
}

// β − α² = β × (what else arrives on the pilot) / (all that arrives), which has no cancellation.
void Estimates::fill_error_variances(const Network& network, Eigen::MatrixXd& errors) const {
  errors.resizeLike(gain);
  const int num_ues = network.num_ues();
  for (int begin = 0, end = 0; begin < num_ues; begin = end) {
    end = pilot_start_[network.pilots[by_pilot[begin]]];
    for (int ap = 0; ap < gain.rows(); ap += kLanes) {
      const auto arriving = [&](int ue) {
        return network.pilot_length * network.pilot_power[ue] * load(&gain(ap, ue));
      };
      Pack before{};
      for (int index = begin; index < end; ++index) {
        simd::store(&errors(ap, by_pilot[index]), 1.0 + before);
        before += arriving(by_pilot[index]);
      }
      Pack after{};
      for (int index = end - 1; index >= begin; --index) {
        const int ue = by_pilot[index];
        const Pack others = load(&errors(ap, ue)) + after;
        simd::store(&errors(ap, ue), load(&gain(ap, ue)) * (others / (others + arriving(ue))));
        after += arriving(ue);
      }
    }
  }
}

}  // namespace cfduplex
