#include "powers/power_problem.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

/// A UE whose signal amplitude cannot reach this, relative to the noise, counts as unserved. That
/// keeps every SINR and its inverse clear of underflow.
constexpr double kSmallestSignal = 1e-50;

}  // namespace

void PowerProblem::choose_aps(const Network& network, const Modes& modes, Directions directions,
                              bool is_product) {
  directions_ = directions;
  ue_noise_ = network.ue_noise() / network.noise_power;
  is_product_ = is_product;
  aps_.clear();
  for (int ap = 0; directions != Directions::kUplink && ap < network.num_aps(); ++ap) {
    if (transmits(modes[ap]) && network.dl_power[ap] > 0) aps_.push_back(ap);
  }
}

/// By strongest_. It also clears the arrays for them.
void PowerProblem::choose_ues(const Network& network, const UeOrder& order,
                              const Eigen::VectorXd& weights) {
  ues_.clear();
  places_.clear();
  weight.clear();
  num_uplink = 0;
  double total_weight = 0;
  for (int place = 0; place < order.num_places(); ++place) {
    const int ue = order.ue[place];
    const double given_weight = weights.size() != 0 ? weights[ue] : 1;
    if (given_weight == 0 || !(strongest_[place] >= kSmallestSignal)) continue;
    ues_.push_back(ue);
    places_.push_back(place);
    weight.push_back(given_weight);
    total_weight += given_weight;
    num_uplink += network.is_uplink[ue] ? 1 : 0;
  }
  for (double& value : weight) value /= total_weight;
  weight.resize(simd::padded(num_ues()), 0);
  find_groups(network);
  uplink_rows = simd::padded(num_uplink);
  ap_rows = simd::padded(static_cast<int>(aps_.size()));
  signal.assign(size(), 0);
  reach_.assign(size(), 0);
  coupling_.assign(static_cast<std::size_t>(num_ues()) * num_senders(), 0);
}

void PowerProblem::find_groups(const Network& network) {
  group.resize(num_ues());
  largest_group_ = 0;
  for (int begin = 0, end = 0; begin < num_ues(); begin = end) {
    const int limit = begin < num_uplink ? num_uplink : num_ues();
    while (end < limit && network.pilots[ues_[end]] == network.pilots[ues_[begin]]) ++end;
    std::fill(group.begin() + begin, group.begin() + end, Places{begin, end});
    if (begin >= num_uplink) largest_group_ = std::max(largest_group_, end - begin);
  }
}

/// For the weights in combiner_squared_.
void PowerProblem::fill_ap_ap_link(const Network& network, int k) {
  double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
  if (network.ap_ap_gain.size() == 0) return;
  for (std::size_t row = 0; row < aps_.size(); ++row) {
    const int ap = aps_[row];
    const double gain = combiner_squared_.head(network.num_aps()).dot(network.ap_ap_gain.col(ap));
    column[uplink_rows + row] = gain * network.dl_power[ap] / network.noise_power;
  }
}

void PowerProblem::fill_ue_ue_link(const Network& network, const Eigen::VectorXd& ul_budget,
                                   int k) {
  double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
  if (network.ue_ue_gain.size() == 0) return;
  for (int n = 0; n < num_uplink; ++n) {
    column[n] = ul_budget[ues_[n]] * network.ue_ue_gain(ues_[k], ues_[n]) / network.noise_power;
  }
}

void PowerProblem::clear_beams() {
  const std::size_t num_downlink = num_ues() - num_uplink;
  beam_coupling_.assign(num_downlink * num_downlink * ap_rows, 0);
  beam_reach_.assign(num_leaks() * ap_rows, 0);
}

void PowerProblem::mark_free() {
  is_free.resize(size());
  for (int i = 0; i < size(); ++i) is_free[i] = signal[i] > 0 ? 1 : 0;
  num_free = static_cast<int>(dot(is_free.data(), is_free.data(), size()));
}

bool PowerProblem::has_cross_links() const {
  const auto is_positive = [](double value) { return value > 0; };
  for (int k = 0; k < num_ues(); ++k) {
    const double* uplink = &coupling_[static_cast<std::size_t>(k) * num_senders()];
    const double* aps = uplink + uplink_rows;
    if (k < num_uplink ? std::any_of(aps, aps + ap_rows, is_positive)
                       : std::any_of(uplink, aps, is_positive)) {
      return true;
    }
  }
  return false;
}

void PowerProblem::read_budgets(const Network& network, const Eigen::VectorXd& ul_budget,
                                Values& budgets) const {
  budgets.assign(num_senders(), 0);
  for (int k = 0; k < num_uplink; ++k) budgets[k] = ul_budget[ues_[k]];
  for (std::size_t row = 0; row < aps_.size(); ++row) {
    budgets[uplink_rows + row] = network.dl_power[aps_[row]];
  }
}

void PowerProblem::read_amplitudes(const Network& network, const Eigen::VectorXd& ul_budget,
                                   Values& x) const {
  x.assign(size(), 0);
  for (int k = 0; k < num_uplink; ++k) x[k] = network.ul_power[ues_[k]] / ul_budget[ues_[k]];
  for (int k = num_uplink; k < num_ues(); ++k) {
    for (int row = 0; row < static_cast<int>(aps_.size()); ++row) {
      if (is_free[beam(k) + row] == 0) continue;
      x[beam(k) + row] = network.dl_allocation(aps_[row], ues_[k]) / network.dl_power[aps_[row]];
    }
  }
  for (int i = 0; i < size(); i += simd::kLanes) simd::store(&x[i], simd::sqrt(simd::load(&x[i])));
}

void PowerProblem::write_powers(const Values& x, const Eigen::VectorXd& ul_budget,
                                Network& network) const {
  for (int ue = 0; ue < network.num_ues(); ++ue) {
    if (network.is_uplink[ue] && network.is_active(ue) && directions_ != Directions::kDownlink)
      network.ul_power[ue] = 0;
    for (const int ap : aps_) network.dl_allocation(ap, ue) = 0;
  }
  for (int k = 0; k < num_uplink; ++k) {
    network.ul_power[ues_[k]] = ul_budget[ues_[k]] * std::min(x[k] * x[k], 1.0);
  }
  for (int k = num_uplink; k < num_ues(); ++k) {
    for (int row = 0; row < static_cast<int>(aps_.size()); ++row) {
      const double share = std::min(x[beam(k) + row] * x[beam(k) + row], 1.0);
      network.dl_allocation(aps_[row], ues_[k]) = network.dl_power[aps_[row]] * share;
    }
  }
}

void PowerProblem::sum_powers(const Values& x, Values& power) const {
  power.resize(num_senders());
  for (int k = 0; k < uplink_rows; ++k) power[k] = x[k] * x[k];
  for (int row = 0; row < ap_rows; row += simd::kLanes) {
    simd::Pack total{};
    for (int i = uplink_rows + row; i < size(); i += ap_rows) {
      total += simd::load(&x[i]) * simd::load(&x[i]);
    }
    simd::store(&power[uplink_rows + row], total);
  }
}

void PowerProblem::evaluate(const Values& x, Sinrs& result, const Poll& poll) const {
  const int padded_ues = simd::padded(num_ues());
  result.amplitude.assign(padded_ues, 1);
  result.denominator.assign(padded_ues, 1);
  result.value.resize(padded_ues);
  result.leak.assign(num_leaks(), 0);
  std::fill(result.denominator.begin() + num_uplink, result.denominator.begin() + num_ues(),
            ue_noise_);
  for (int k = 0; k < num_ues(); ++k) {
    const double* column = &coupling_[static_cast<std::size_t>(k) * num_senders()];
    result.denominator[k] += dot(column, result.power.data(), num_senders());
  }
  for (int k = 0; k < num_uplink; ++k) result.amplitude[k] = signal[k] * x[k];
  for (int q = num_uplink; q < num_ues(); ++q) {
    poll_if_large(poll);
    result.amplitude[q] = dot(&signal[beam(q)], &x[beam(q)], ap_rows);
    for (int k = group[q].begin; k < group[q].end; ++k) {
      for (int part = 0; k != q && part < leak_parts(); ++part) {
        const double leak = dot(reach(k, q, part), &x[beam(q)], ap_rows);
        result.leak[leak_index(k, q, part)] = leak;
        result.denominator[k] += leak * leak;
      }
    }
    for (int k = num_uplink; !is_product_ && k < num_ues(); ++k) {
      const double* coupling = &beam_coupling_[beam_coupling_index(k, q)];
      result.denominator[k] += weighted_dot(coupling, &x[beam(q)], &x[beam(q)], ap_rows);
    }
  }
  for (int k = 0; k < padded_ues; k += simd::kLanes) {
    const simd::Pack amplitude = simd::load(&result.amplitude[k]);
    simd::store(&result.value[k], amplitude * amplitude / simd::load(&result.denominator[k]));
  }
}

void PowerProblem::weigh_coupling(const Values& factor, Values& price) const {
  const int senders = num_senders();
  price.resize(senders);
  for (int row = 0; row < senders; row += simd::kLanes) {
    simd::Pack total{};
    const double* column = &coupling_[row];
    for (int k = 0; k < num_ues(); ++k) {
      total += factor[k] * simd::load(column + static_cast<std::size_t>(k) * senders);
    }
    simd::store(&price[row], total);
  }
}

const double* PowerProblem::weigh_beam(int q, const Values& factor, const Values& sender_price,
                                       Values& workspace) const {
  if (is_product_) return &sender_price[uplink_rows];
  workspace.assign(sender_price.begin() + uplink_rows, sender_price.end());
  for (int k = num_uplink; k < num_ues(); ++k) {
    add_scaled(factor[k], &beam_coupling_[beam_coupling_index(k, q)], workspace.data(), ap_rows);
  }
  return workspace.data();
}

void PowerProblem::weigh_leaks(int q, const Values& factor, const Values& leak, Values& price,
                               const Poll& poll) const {
  poll_if_large(poll);
  price.assign(ap_rows, 0);
  for (int k = group[q].begin; k < group[q].end; ++k) {
    for (int part = 0; k != q && part < leak_parts(); ++part) {
      add_scaled(factor[k] * leak[leak_index(k, q, part)], reach(k, q, part), price.data(),
                 ap_rows);
    }
  }
}

/// One pass over the UEs of a small network is too short to need it.
void PowerProblem::poll_if_large(const Poll& poll) const {
  if (num_ues() > 128) poll();
}

}  // namespace cfduplex
