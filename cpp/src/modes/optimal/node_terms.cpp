#include "modes/optimal/node_terms.hpp"

#include <algorithm>
#include <cmath>

#include "support/simd.hpp"

namespace cfduplex {
namespace {

/// Puts `term(ap)` of the free APs into `rows`, and returns its sum over the APs that are fixed in
/// the place's direction.
template <class Term>
double split_by_mode(const Terms& terms, const Modes& modes, int place, Term term, double* rows) {
  const Mode direction = place < terms.num_uplink ? Mode::kUplink : Mode::kDownlink;
  double fixed = 0;
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    if (modes[ap] == Mode::kOff) *rows++ = term(ap);
    if (modes[ap] == direction) fixed += term(ap);
  }
  return fixed;
}

}  // namespace

void NodeTerms::update(const Terms& terms, const Modes& modes, const Eigen::VectorXd& guess) {
  aps.clear();
  for (int ap = 0; ap < terms.num_aps; ++ap) {
    if (modes[ap] == Mode::kOff) aps.push_back(ap);
  }
  num_uplink = terms.num_uplink;
  gather_places(terms, modes);
  gather_leaks(terms, modes);
  add_cross_link(terms, modes);
  for (int place = 0; place < num_places(); ++place) {
    for (int row = 0; row < num_free(); ++row) {
      point(row, place) = place < num_uplink ? guess[aps[row]] : 1 - guess[aps[row]];
    }
  }
  fill_cross_tangent();
  rank_rows();
}

void NodeTerms::gather_places(const Terms& terms, const Modes& modes) {
  for (Eigen::MatrixXd* matrix : {&signal, &on_cost, &off_cost, &pickup, &point, &cross_tangent}) {
    matrix->setZero(simd::padded(num_free()), terms.num_places());
  }
  fixed_signal.resize(terms.num_places());
  fixed_interference = terms.floor;
  for (int place = 0; place < terms.num_places(); ++place) {
    fixed_signal[place] = split_by_mode(
        terms, modes, place, [&](int ap) { return terms.heard(ap, place) * terms.sent(ap, place); },
        signal.col(place).data());
    fixed_interference[place] += split_by_mode(
        terms, modes, place, [&](int ap) { return terms.noncoherent(ap, place); },
        on_cost.col(place).data());
  }
}

void NodeTerms::gather_leaks(const Terms& terms, const Modes& modes) {
  first_leak.assign(1, 0);
  for (int place = 0; place < terms.num_places(); ++place) {
    first_leak.push_back(first_leak.back() + terms.num_leaks(place));
  }
  leak.setZero(num_rows(), first_leak.back());
  fixed_leak.resize(first_leak.back());
  for (int place = 0; place < terms.num_places(); ++place) {
    for (int column = first_leak[place]; column < first_leak[place + 1]; ++column) {
      const int source = terms.leak_column(place, column - first_leak[place]);
      fixed_leak[column] = split_by_mode(
          terms, modes, place,
          [&](int ap) { return terms.heard(ap, place) * terms.sent(ap, source); },
          leak.col(column).data());
    }
  }
}

void NodeTerms::add_cross_link(const Terms& terms, const Modes& modes) {
  const int size = terms.ap_ap_gain != nullptr ? num_rows() : 0;
  coupling.setZero(size, size);
  coupling_transposed.setZero(size, size);
  if (terms.ap_ap_gain == nullptr) return;
  Eigen::VectorXd& from_free = per_row_.setZero(num_rows());
  for (int receiver = 0, row = 0; receiver < terms.num_aps; ++receiver) {
    if (modes[receiver] == Mode::kDownlink) continue;
    const double level = split_by_mode(
        terms, modes, terms.num_uplink,
        [&](int ap) { return ap != receiver ? terms.coupling(receiver, ap) : 0; },
        from_free.data());
    const bool is_free = modes[receiver] == Mode::kOff;
    for (int place = 0; place < num_uplink; ++place) {
      const double weight = terms.heard(receiver, place) * terms.heard(receiver, place);
      if (is_free) {
        pickup(row, place) = weight;
        on_cost(row, place) += weight * level;
      } else {
        fixed_interference[place] += weight * level;
        off_cost.col(place) += weight * from_free;
      }
    }
    if (is_free) coupling_transposed.col(row++) = from_free;
  }
  coupling = coupling_transposed.transpose();
}

void NodeTerms::fill_cross_tangent() {
  for (int receiver = 0; has_cross_link(0) && receiver < num_free(); ++receiver) {
    if (!is_likely(point(receiver, 0))) continue;
    for (int row = 0; row < num_free(); ++row) {
      per_row_[row] = is_likely(point(row, 0)) ? 0 : coupling_transposed(row, receiver);
    }
    const double level = per_row_.sum();
    for (int place = 0; place < num_uplink; ++place) {
      cross_tangent.col(place) -= pickup(receiver, place) * per_row_;
      cross_tangent(receiver, place) = pickup(receiver, place) * level;
    }
  }
}

void NodeTerms::rank_rows() {
  ranking.resize(num_free(), num_places());
  order_.resize(num_free());
  for (int place = 0; place < num_places(); ++place) {
    for (int row = 0; row < num_free(); ++row) {
      const double term = signal(row, place);
      order_[row] = {term > 0 ? on_cost(row, place) / term : HUGE_VAL, row};
    }
    std::sort(order_.begin(), order_.end());
    for (int rank = 0; rank < num_free(); ++rank) ranking(rank, place) = order_[rank].second;
  }
}

double NodeTerms::sinr(int place, const double* y) const {
  using simd::load;
  simd::Pack amplitude{};
  simd::Pack rest{};
  for (int row = 0; row < num_rows(); row += simd::kLanes) {
    amplitude += load(y + row) * load(&signal(row, place));
    rest += load(y + row) > 0.0 ? load(&on_cost(row, place)) : load(&off_cost(row, place));
  }
  for (int receiver = 0; has_cross_link(place) && receiver < num_free(); ++receiver) {
    if (y[receiver] == 0) continue;
    const double* from = &coupling_transposed(0, receiver);
    simd::Pack level{};
    for (int row = 0; row < num_rows(); row += simd::kLanes) {
      level += load(y + row) > 0.0 ? simd::Pack{} : load(from + row);
    }
    rest += pickup(receiver, place) * level;
  }
  double interference = fixed_interference[place] + simd::sum(rest);
  for (int column = first_leak[place]; column < first_leak[place + 1]; ++column) {
    const double total =
        fixed_leak[column] + leak.col(column).dot(Eigen::VectorXd::Map(y, num_rows()));
    interference += total * total;
  }
  return sinr_of(fixed_signal[place] + simd::sum(amplitude), interference);
}

}  // namespace cfduplex
