// Fills a PowerProblem from any scheme's moments, with the uplink's weights held fixed.
#include <cmath>

#include "powers/power_problem.hpp"

namespace cfduplex {
namespace {

/// The amplitude with which a UE's weights pass a member of its pilot group.
std::complex<double> passed_amplitude(LinkTable& links, int place, int other) {
  const int member = other - links.order().group[place].begin;
  std::complex<double> total;
  for (const LinkTable::Branch& branch : links.branches(place)) {
    total +=
        std::conj(branch.weight) * links.moments(true, branch.ap).amplitudes_of(branch.own)[member];
  }
  return total;
}

}  // namespace

void PowerProblem::build(LinkTable& links, const Modes& modes, const Eigen::VectorXd& ul_budget,
                         const Eigen::VectorXd& weights, Directions directions, const Poll& poll) {
  const Network& network = links.network();
  const UeOrder& order = links.order();
  choose_aps(network, modes, directions, links.is_product());
  strongest_.setZero(order.num_ues());
  for (int place = 0; directions != Directions::kDownlink && place < order.num_uplink; ++place) {
    strongest_[place] =
        std::sqrt(ul_budget[order.ue[place]]) * std::abs(passed_amplitude(links, place, place));
  }
  for (const int ap : aps_) {
    ApMoments& moments = links.moments(false, ap);
    for (int own = 0; own < moments.num_own(); ++own) {
      const int place = order.num_uplink + moments.served[own];
      strongest_[place] += std::sqrt(network.dl_power[ap]) *
                           moments.amplitudes_of(own)[place - order.group[place].begin].real();
    }
  }
  choose_ues(network, order, weights);
  renew_uplink(links, ul_budget, poll);
  for (int k = num_uplink; k < num_ues(); ++k) fill_ue_ue_link(network, ul_budget, k);
  if (!is_product_) clear_beams();
  for (int row = 0; row < static_cast<int>(aps_.size()); ++row) {
    poll_if_large(poll);
    fill_sender(links, row);
  }
  mark_free();
}

void PowerProblem::renew_uplink(LinkTable& links, const Eigen::VectorXd& ul_budget,
                                const Poll& poll) {
  const Network& network = links.network();
  for (int k = 0; k < num_uplink; ++k) {
    poll_if_large(poll);
    const int place = places_[k];
    const double own = std::abs(passed_amplitude(links, place, place));
    // An MMSE filter underflows with its UE's power. The last one then stands in for it.
    if (!(own > 0)) continue;
    signal[k] = std::sqrt(ul_budget[ues_[k]]) * own;
    double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
    std::fill_n(column, num_senders(), 0.0);
    combiner_squared_.setZero(simd::padded(network.num_aps()));
    for (const LinkTable::Branch& branch : links.branches(place)) {
      const double square = combiner_squared_[branch.ap] = std::norm(branch.weight);
      const double* spreads = links.moments(true, branch.ap).spreads_of(branch.own);
      for (int n = 0; n < num_uplink; ++n) column[n] += square * spreads[places_[n]];
    }
    for (int mate = group[k].begin; mate < group[k].end; ++mate) {
      if (mate != k) column[mate] += std::norm(passed_amplitude(links, place, places_[mate]));
    }
    for (int n = 0; n < num_uplink; ++n) column[n] = std::max(column[n], 0.0) * ul_budget[ues_[n]];
    fill_ap_ap_link(network, k);
  }
}

void PowerProblem::fill_sender(LinkTable& links, int row) {
  const UeOrder& order = links.order();
  ApMoments& moments = links.moments(false, aps_[row]);
  const double budget = links.network().dl_power[aps_[row]];
  const double root = std::sqrt(budget);
  // Both lists are in the order of the places.
  for (int own = 0, q = num_uplink; own < moments.num_own(); ++own) {
    const int place = order.num_uplink + moments.served[own];
    while (q < num_ues() && places_[q] < place) ++q;
    if (q == num_ues() || places_[q] != place) continue;
    for (int k = group[q].begin; k < group[q].end; ++k) {
      const std::complex<double> amplitude =
          root * moments.amplitudes_of(own)[places_[k] - order.group[place].begin];
      if (k == q) signal[beam(q) + row] = std::max(amplitude.real(), 0.0);
      if (is_product_) {
        reach_[beam(k) + row] = amplitude.real();
      } else if (k != q) {
        beam_reach_[leak_index(k, q, 0) * ap_rows + row] = amplitude.real();
        beam_reach_[leak_index(k, q, 1) * ap_rows + row] = amplitude.imag();
      }
    }
    for (int k = num_uplink; !is_product_ && k < num_ues(); ++k) {
      beam_coupling_[beam_coupling_index(k, q) + row] =
          budget * std::max(moments.spreads_of(own)[places_[k] - order.num_uplink], 0.0);
    }
  }
  for (int k = num_uplink; is_product_ && k < num_ues(); ++k) {
    coupling_[static_cast<std::size_t>(k) * num_senders() + uplink_rows + row] =
        budget * moments.spreads_of(0)[places_[k] - order.num_uplink];
  }
}

}  // namespace cfduplex
