// Fills a PowerProblem from a closed form without LSFD.
#include <cmath>
#include <string>

#include "powers/power_problem.hpp"
#include "support/checks.hpp"

namespace cfduplex {

void PowerProblem::build(const Terms& terms, const Modes& modes, const Eigen::VectorXd& ul_budget,
                         const Eigen::VectorXd& weights, Directions directions, const Poll& poll) {
  const Network& network = *terms.network;
  choose_aps(network, modes, directions, terms.is_product);
  receiving_.setZero(terms.num_rows());
  for (int ap = 0; directions != Directions::kDownlink && ap < network.num_aps(); ++ap) {
    receiving_[ap] = receives(modes[ap]) ? std::sqrt(terms.moments.receive_gain[ap]) : 0;
  }
  ap_amplitude_.clear();
  for (const int ap : aps_) {
    ap_amplitude_.push_back(std::sqrt(terms.moments.transmit_gain[ap] * network.dl_power[ap]));
  }
  strongest_.resize(terms.num_ues());
  for (int place = 0; place < terms.num_places(); ++place) {
    const int ue = terms.ue[place];
    strongest_[place] = network.is_uplink[ue] ? std::sqrt(ul_budget[ue]) * set_combiner(terms, ue)
                                              : downlink_signal(terms, ue);
  }
  choose_ues(network, terms, weights);
  for (int k = 0; k < num_ues(); ++k) {
    poll_if_large(poll);
    k < num_uplink ? fill_uplink(terms, ul_budget, k) : fill_downlink(terms, ul_budget, k);
  }
  if (!is_product_) fill_beams(terms, poll);
  mark_free();
}

/// Sets combiner_ to the UE's √g at the APs that decode it, and returns its norm.
double PowerProblem::set_combiner(const Terms& terms, int ue) {
  const Network& network = *terms.network;
  combiner_ = receiving_.cwiseProduct(terms.moments.deviation->col(ue));
  if (network.serves.size() != 0) {
    for (int ap = 0; ap < network.num_aps(); ++ap) combiner_[ap] *= network.serves(ap, ue) ? 1 : 0;
  }
  return combiner_.norm();
}

double PowerProblem::downlink_signal(const Terms& terms, int ue) const {
  double total = 0;
  for (std::size_t row = 0; row < aps_.size(); ++row) {
    if (!terms.network->may_serve(aps_[row], ue)) continue;
    total += ap_amplitude_[row] * (*terms.moments.deviation)(aps_[row], ue);
  }
  return total;
}

void PowerProblem::fill_uplink(const Terms& terms, const Eigen::VectorXd& ul_budget, int k) {
  const Network& network = *terms.network;
  const Moments& moments = terms.moments;
  const double norm = set_combiner(terms, ues_[k]);
  signal[k] = std::sqrt(ul_budget[ues_[k]]) * norm;
  combiner_ *= 1 / norm;
  combiner_squared_ = combiner_.cwiseAbs2();

  double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
  for (int n = 0; n < num_uplink; ++n) {
    simd::Pack spread{};
    for (int first = 0; first < network.num_aps(); first += simd::kLanes) {
      spread += simd::load(&combiner_squared_[first]) * moments.spread(first, ues_[k], ues_[n]);
    }
    column[n] = ul_budget[ues_[n]] * simd::sum(spread);
  }
  for (int mate = group[k].begin; mate < group[k].end; ++mate) {
    if (mate == k) continue;
    ComplexPack overlap{};
    for (int first = 0; first < network.num_aps(); first += simd::kLanes) {
      const ComplexPack coherence = moments.coherence(first, ues_[k], ues_[mate]);
      const simd::Pack amplitude = simd::load(&combiner_[first]) * simd::load(&receiving_[first]) *
                                   simd::load(&(*moments.deviation)(first, ues_[mate]));
      overlap.re += amplitude * coherence.re;
      overlap.im += amplitude * coherence.im;
    }
    const double real = simd::sum(overlap.re);
    const double imaginary = simd::sum(overlap.im);
    column[mate] += ul_budget[ues_[mate]] * (real * real + imaginary * imaginary);
  }
  fill_ap_ap_link(network, k);
}

void PowerProblem::fill_downlink(const Terms& terms, const Eigen::VectorXd& ul_budget, int k) {
  const Network& network = *terms.network;
  const int ue = ues_[k];
  double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
  for (int row = 0; row < static_cast<int>(aps_.size()); ++row) {
    const int ap = aps_[row];
    const double amplitude = ap_amplitude_[row] * (*terms.moments.deviation)(ap, ue);
    reach_[beam(k) + row] = amplitude;
    signal[beam(k) + row] = network.may_serve(ap, ue) ? amplitude : 0;
    if (is_product_)
      column[uplink_rows + row] = network.dl_power[ap] * (*terms.moments.common_spread)(ap, ue);
  }
  fill_ue_ue_link(network, ul_budget, k);
}

void PowerProblem::fill_beams(const Terms& terms, const Poll& poll) {
  const std::size_t num_downlink = num_ues() - num_uplink;
  const std::size_t num_terms = aps_.size() * num_downlink * num_downlink;
  if (num_terms > kMaxBeamTerms) {
    refuse("power control with correlation or rician_factor is limited to " +
           std::to_string(kMaxBeamTerms) + " for transmitting APs x (downlink UEs)^2, which is " +
           std::to_string(num_terms));
  }
  clear_beams();
  for (int q = num_uplink; q < num_ues(); ++q) {
    poll();
    for (int k = num_uplink; k < num_ues(); ++k) {
      const bool is_mate = k != q && group[k].begin == group[q].begin;
      simd::Pack spread{};
      ComplexPack coherence{};
      for (int row = 0, first = -simd::kLanes; row < static_cast<int>(aps_.size()); ++row) {
        const int ap = aps_[row];
        const int lane = ap % simd::kLanes;
        if (ap - lane != first) {
          first = ap - lane;
          spread = terms.moments.spread(first, ues_[q], ues_[k]);
          if (is_mate) coherence = terms.moments.coherence(first, ues_[q], ues_[k]);
        }
        beam_coupling_[beam_coupling_index(k, q) + row] =
            terms.network->dl_power[ap] * spread[lane];
        if (!is_mate) continue;
        const double amplitude = reach_[beam(k) + row];
        beam_reach_[leak_index(k, q, 0) * ap_rows + row] = amplitude * coherence.re[lane];
        beam_reach_[leak_index(k, q, 1) * ap_rows + row] = amplitude * coherence.im[lane];
      }
    }
  }
}

}  // namespace cfduplex
