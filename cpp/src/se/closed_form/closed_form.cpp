#include "se/closed_form/closed_form.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

void ClosedForm::evaluate(const Terms& terms, const Modes& modes, Evaluation& result,
                          const Poll& poll) {
  read_modes(terms, modes);
  active_heard_.resize(terms.num_rows());
  result.sinr.setZero(terms.num_ues());
  for (int place = 0; place < terms.num_places(); ++place) {
    if (place % 64 == 63) poll();
    result.sinr[terms.ue[place]] = sinr(terms, place);
  }
  result.radiated_power =
      terms.noise_power * terms.radiated.cwiseProduct(transmitting_).head(terms.num_aps);
  fill_se_from_sinr(terms.prelog, result);
}

void ClosedForm::read_modes(const Terms& terms, const Modes& modes) {
  receiving_.setZero(terms.num_rows());
  transmitting_.setZero(terms.num_rows());
  cross_level_.setZero(terms.num_rows());
  transmitters_.resize(terms.num_aps);
  int num_transmitters = 0;
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    // Without branches, which a schedule's pattern would defeat.
    const auto bits = static_cast<unsigned char>(modes[ap]);
    receiving_[ap] = bits & 1U;
    transmitting_[ap] = bits >> 1U;
    transmitters_[num_transmitters] = ap;
    num_transmitters += bits >> 1U;
  }
  if (terms.ap_ap_gain == nullptr) return;
  // Four transmitters to a pass over the levels. The last ones repeat with no power.
  constexpr int kTogether = 4;
  const int num_aps = terms.num_aps;
  double* level = cross_level_.data();
  for (int first = 0; first < num_transmitters; first += kTogether) {
    std::array<const double*, kTogether> gains{};
    std::array<double, kTogether> powers{};
    for (int index = 0; index < kTogether; ++index) {
      const int ap = transmitters_[std::min(first + index, num_transmitters - 1)];
      gains[index] = &(*terms.ap_ap_gain)(0, ap);
      powers[index] = first + index < num_transmitters ? terms.radiated[ap] : 0;
    }
    const auto add = [&](int ap, int count) {
      Pack sum = load(level + ap);
      for (int index = 0; index < kTogether; ++index) {
        sum += powers[index] * simd::load_first(count, gains[index] + ap);
      }
      simd::store(level + ap, sum);
    };
    int ap = 0;
    for (; ap + kLanes <= num_aps; ap += kLanes) add(ap, kLanes);
    if (ap < num_aps) add(ap, num_aps - ap);
  }
}

double ClosedForm::sinr(const Terms& terms, int place) {
  const bool is_uplink = place < terms.num_uplink;
  const int rows = terms.num_rows();
  const double* active = is_uplink ? receiving_.data() : transmitting_.data();
  const double* all_heard = &terms.heard(0, place);
  const double* sent = &terms.sent(0, place);
  const double* noncoherent = &terms.noncoherent(0, place);
  const double* cross_level = cross_level_.data();
  double* active_heard = active_heard_.data();
  // The first leak, which is often the only one, shares the pass.
  const int num_leaks = terms.num_leaks(place);
  const double* leaked = num_leaks > 0 ? &terms.sent(0, terms.leak_column(place, 0)) : sent;
  Pack signal{};
  Pack first_leak{};
  Pack incoherent{};
  Pack cross{};
  for (int ap = 0; ap < rows; ap += kLanes) {
    const Pack heard = load(active + ap) * load(all_heard + ap);
    signal += heard * load(sent + ap);
    first_leak += heard * load(leaked + ap);
    incoherent += load(active + ap) * load(noncoherent + ap);
    if (is_uplink) cross += heard * heard * load(cross_level + ap);
    if (num_leaks > 1) simd::store(active_heard + ap, heard);
  }
  double interference = terms.floor[place] + simd::sum(incoherent + cross);
  for (int index = 0; index < num_leaks; ++index) {
    const double leak = index == 0
                            ? simd::sum(first_leak)
                            : active_heard_.dot(terms.sent.col(terms.leak_column(place, index)));
    interference += leak * leak;
  }
  return sinr_of(simd::sum(signal), interference);
}

void fill_se_from_sinr(double prelog, Evaluation& result) {
  const auto num_ues = static_cast<int>(result.sinr.size());
  result.se.resize(num_ues);
  const double bits_per_nat = prelog / std::log(2.0);
  for (int first = 0; first < num_ues; first += kLanes) {
    const int count = num_ues - first;
    simd::store_first(count, &result.se[first],
                      bits_per_nat * simd::log1p(simd::load_first(count, &result.sinr[first])));
  }
  result.sum_se = result.se.sum();
  result.se_error.setZero(num_ues);
  result.sum_se_error = 0;
}

}  // namespace cfduplex
