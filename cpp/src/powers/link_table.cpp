#include "powers/link_table.hpp"

#include <cmath>
#include <string>

#include "se/schemes.hpp"
#include "support/checks.hpp"

namespace cfduplex {

void LinkTable::reset(const Network& network, const Estimates& estimates, const Modes& modes,
                      const EvaluationOptions& options, const Poll& poll) {
  modes_ = &modes;
  poll_ = &poll;
  options_ = options;
  prepared_.update(network, poll, &estimates);
  slot_.modes = modes;
  slot_.awake.setOnes(order().num_places());
  if (const auto check = scheme(options.processing).check; check != nullptr) {
    check({prepared_, modes, options_, poll, workspaces_});
  }
  LinkSource& source = open();
  white_.setOnes(simd::padded(network.num_aps()));
  load(source, false);
  find_white_levels();
  load(source, true);
  list_branches();
  weigh_uplink();
}

void LinkTable::renew_uplink() {
  find_white_levels();
  if (is_sampled()) load(open(), true);
  weigh_uplink();
}

LinkSource& LinkTable::open() {
  LinkSource& source =
      scheme(options_.processing).links({prepared_, options_, *poll_, workspaces_});
  form_ = source.form;
  return source;
}

void LinkTable::load(LinkSource& source, bool is_uplink) {
  const int num_aps = network().num_aps();
  const std::size_t num_ues = order().direction(is_uplink).size();
  const auto works = [&](int ap) {
    const Mode mode = (*modes_)[ap];
    return is_uplink ? receives(mode) : transmits(mode) && network().dl_power[ap] > 0;
  };
  std::size_t num_terms = 0;
  for (int ap = 0; ap < num_aps; ++ap) num_terms += works(ap) ? num_ues * num_ues : 0;
  if (!is_product() && num_terms > kMaxBeamTerms) {
    refuse("power control with an MMSE scheme, correlation or rician_factor is limited to " +
           std::to_string(kMaxBeamTerms) + " for a direction's APs x (its UEs)^2, which is " +
           std::to_string(num_terms));
  }
  source.adapt(is_uplink, slot_, white_, is_new_);
  (is_uplink ? uplink_ : downlink_).resize(num_aps);
  for (int ap = 0; ap < num_aps; ++ap) {
    (*poll_)();
    moments(is_uplink, ap).served.clear();
    if (num_ues > 0 && works(ap)) source.load(ap, moments(is_uplink, ap));
  }
}

void LinkTable::find_white_levels() {
  const Network& net = network();
  white_.setOnes();
  for (int ap = 0; ap < net.ap_ap_gain.cols(); ++ap) {
    const ApMoments& sender = downlink_[ap];
    double radiated = 0;
    for (int own = 0; own < sender.num_own(); ++own) {
      const int ue = order().ue[order().num_uplink + sender.served[own]];
      radiated += sender.norms[own] > 0 ? net.dl_allocation(ap, ue) : 0;
    }
    if (radiated == 0) continue;
    white_.head(net.num_aps()) += radiated / net.noise_power * net.ap_ap_gain.col(ap);
  }
}

void LinkTable::list_branches() {
  branches_.resize(order().num_ues());
  for (auto& branches : branches_) branches.clear();
  for (int ap = 0; ap < network().num_aps(); ++ap) {
    for (int own = 0; own < uplink_[ap].num_own(); ++own) {
      branches_[uplink_[ap].served[own]].push_back({ap, own, {}});
    }
  }
}

void LinkTable::find_known_powers(int place) {
  const auto know = [&](int other) {
    known_powers_[other] = network().ul_power[order().ue[other]];
  };
  known_powers_.setZero(order().num_ues());
  if (!options_.nearly_optimal_lsfd) {
    for (int other = 0; other < order().num_uplink; ++other) know(other);
    return;
  }
  for (const Branch& branch : branches_[place]) {
    for (const int other : uplink_[branch.ap].served) know(other);
  }
}

void LinkTable::weigh_optimally(int place) {
  std::vector<Branch>& branches = branches_[place];
  const int rows = static_cast<int>(branches.size());
  const int num_uplink = order().num_uplink;
  const Places group = order().group[place];
  find_known_powers(place);
  for (int row = 0; row < rows; ++row) {
    ApMoments& at_ap = uplink_[branches[row].ap];
    const auto spreads = Eigen::VectorXd::Map(at_ap.spreads_of(branches[row].own), num_uplink);
    const double level = white_[branches[row].ap] + spreads.dot(known_powers_.head(num_uplink));
    whitening_[row] = 1 / std::sqrt(std::max(level, 1.0));
  }
  double own_norm = 0;
  for (int member = 0; member < group.size(); ++member) {
    const bool is_own = group.begin + member == place;
    const double root = is_own ? 1 : std::sqrt(known_powers_[group.begin + member]);
    for (int row = 0; row < rows; ++row) {
      auto& entry = system_.entry(row, member);
      entry = root * whitening_[row] *
              uplink_[branches[row].ap].amplitudes_of(branches[row].own)[member];
      own_norm += is_own ? std::norm(entry) : 0;
    }
  }
  // The UE's own power only scales its weights, so a silent UE has some too.
  for (int row = 0; own_norm > 0 && row < rows; ++row) {
    system_.entry(row, place - group.begin) /= std::sqrt(own_norm);
  }
  system_.factorize(rows, group.size(), *poll_);
  const Eigen::VectorXcd& direction = system_.find_direction(place - group.begin);
  for (int row = 0; row < rows; ++row) branches[row].weight = direction[row] * whitening_[row];
}

void LinkTable::weigh_uplink() {
  if (form_.weighs_aps) {
    system_.reserve(network().num_aps(), order().num_ues());
    whitening_.resize(network().num_aps());
  }
  for (int place = 0; place < order().num_uplink; ++place) {
    (*poll_)();
    std::vector<Branch>& branches = branches_[place];
    for (Branch& branch : branches) branch.weight = uplink_[branch.ap].norms[branch.own];
    if (form_.weighs_aps && !branches.empty()) weigh_optimally(place);
    double square = 0;
    for (const Branch& branch : branches) square += std::norm(branch.weight);
    for (Branch& branch : branches) branch.weight *= square > 0 ? 1 / std::sqrt(square) : 0;
  }
}

}  // namespace cfduplex
