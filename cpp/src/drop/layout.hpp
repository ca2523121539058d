// Where the APs and UEs are, and which UEs are uplink.
#pragma once

#include <cmath>
#include <cstdint>

#include "cfduplex/scenario.hpp"
#include "support/simd.hpp"

namespace cfduplex {

/// Centres of a grid of near-square cells, row by row; rows of unequal length where `count` needs
/// them.
Positions grid_positions(int count, const Layout& layout);

/// Each fills an output that already has its size.
void draw_aps(const Layout& layout, std::uint64_t seed, std::uint64_t drop, Positions& aps);
void draw_ues(const Layout& layout, std::uint64_t seed, std::uint64_t drop, Positions& ues);
void draw_traffic(const Layout& layout, const Positions& ues, std::uint64_t seed,
                  std::uint64_t drop, Flags& is_uplink);

/// Horizontal distances, the shorter way round if the area wraps.
class Metric {
 public:
  struct Offsets {
    simd::Pack x, y;
  };

  /// The periods are the sides of the torus, or 0.
  Metric(double period_x_m, double period_y_m) : period_x_(period_x_m), period_y_(period_y_m) {}
  explicit Metric(const Layout& layout)
      : Metric(layout.wrap_around ? layout.sides_m()[0] : 0,
               layout.wrap_around ? layout.sides_m()[1] : 0) {}

  /// Of the nearest copies of the nodes `first`, `first` + 1, … of `nodes`, seen from node `index`
  /// of `origins`. Unlike below, the nodes may lie outside the torus.
  Offsets offsets(const Positions& nodes, int first, const Positions& origins, int index) const {
    const int count = static_cast<int>(nodes.rows()) - first;
    return {nearest(simd::load_first(count, &nodes(first, 0)) - origins(index, 0), period_x_),
            nearest(simd::load_first(count, &nodes(first, 1)) - origins(index, 1), period_y_)};
  }

  /// From the nodes `first`, `first` + 1, … of `from`, one per lane, to node `index` of `to`.
  simd::Pack squared_distances(const Positions& from, int first, const Positions& to,
                               int index) const {
    const int count = static_cast<int>(from.rows()) - first;
    const simd::Pack x =
        shortest(simd::load_first(count, &from(first, 0)) - to(index, 0), period_x_);
    const simd::Pack y =
        shortest(simd::load_first(count, &from(first, 1)) - to(index, 1), period_y_);
    return x * x + y * y;
  }

  /// The same from all nodes of `from`.
  void fill_squared_distances(const Positions& from, const Positions& to, int index,
                              double* squares) const {
    const auto count = static_cast<int>(from.rows());
    const double* from_x = from.data();
    const double* from_y = from_x + count;
    const double to_x = to(index, 0);
    const double to_y = to(index, 1);
    const Metric metric = *this;  // which `squares` cannot overlap
    int first = 0;
    for (; first + simd::kLanes <= count; first += simd::kLanes) {
      const simd::Pack x = shortest(simd::load(from_x + first) - to_x, metric.period_x_);
      const simd::Pack y = shortest(simd::load(from_y + first) - to_y, metric.period_y_);
      simd::store(squares + first, x * x + y * y);
    }
    if (first == count) return;
    simd::store_first(count - first, squares + first, squared_distances(from, first, to, index));
  }

 private:
  static simd::Pack nearest(simd::Pack offset, double period) {
    if (period == 0) return offset;
    const auto turns = [&](int lane) { return std::nearbyint(offset[lane] / period); };
    return offset - period * simd::generate(turns);
  }
  static simd::Pack shortest(simd::Pack offset, double period) {
    if (period == 0) return offset;
    const simd::Pack length = simd::max(offset, -offset);
    return simd::min(length, period - length);
  }

  double period_x_, period_y_;
};

}  // namespace cfduplex
