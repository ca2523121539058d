#include "drop/layout.hpp"

#include <algorithm>
#include <cmath>

#include "support/random.hpp"

namespace cfduplex {
namespace {

/// Rows of equal length if their cells are no more oblong than 1:2. Of two alike, the fewer.
int grid_rows(int count, const Eigen::Array2d& sides_m) {
  const double squared_ideal = count * (sides_m[1] / sides_m[0]);
  auto best = static_cast<int>(std::lround(std::clamp<double>(std::sqrt(squared_ideal), 1, count)));
  double least_ratio = 2;
  for (int rows = count; rows >= 1; --rows) {
    const double ratio = std::max(rows * rows / squared_ideal, squared_ideal / (rows * rows));
    if (count % rows != 0 || ratio > least_ratio) continue;
    best = rows;
    least_ratio = ratio;
  }
  return best;
}

void draw_uniform(const StreamKey& key, const Eigen::Array2d& sides_m, Positions& positions) {
  RandomStream random(key);
  for (int node = 0; node < positions.rows(); ++node) {
    positions(node, 0) = sides_m[0] * random.uniform();
    positions(node, 1) = sides_m[1] * random.uniform();
  }
}

/// Brings a coordinate back into the area: round the torus, or mirrored at the border.
double fold(const Layout& layout, double side_m, double coordinate) {
  if (coordinate < 0) return layout.wrap_around ? coordinate + side_m : -coordinate;
  if (coordinate <= side_m) return coordinate;
  return layout.wrap_around ? coordinate - side_m : 2 * side_m - coordinate;
}

void gather_in_hotspots(const Layout& layout, const Hotspots& hotspots, std::uint64_t seed,
                        std::uint64_t drop, Positions& ues) {
  constexpr double kTwoPi = 6.283185307179586;
  const Eigen::Array2d sides_m = layout.sides_m();
  RandomStream random({seed, drop, Purpose::kHotspots});
  for (int ue = 0; ue < ues.rows(); ++ue) {
    const bool joins = random.uniform() < hotspots.share;
    const auto hotspot = static_cast<std::uint64_t>(random.below(hotspots.count));
    const double radius = hotspots.radius_m * std::sqrt(random.uniform());
    const double angle = kTwoPi * random.uniform();
    if (!joins) continue;
    RandomStream centre({seed, drop, Purpose::kHotspots, 1 + hotspot});
    ues(ue, 0) = fold(layout, sides_m[0], sides_m[0] * centre.uniform() + radius * std::cos(angle));
    ues(ue, 1) = fold(layout, sides_m[1], sides_m[1] * centre.uniform() + radius * std::sin(angle));
  }
}

double uplink_share_at(const Layout& layout, double x, double y) {
  for (const TrafficRegion& region : layout.uplink_regions) {
    if (x >= region.x_min && x <= region.x_max && y >= region.y_min && y <= region.y_max) {
      return region.uplink_share;
    }
  }
  return layout.uplink_share;
}

}  // namespace

Positions grid_positions(int count, const Layout& layout) {
  const Eigen::Array2d sides_m = layout.sides_m();
  const int rows = grid_rows(count, sides_m);
  Positions positions(count, 2);
  for (int row = 0, node = 0; row < rows; ++row) {
    const int length = count / rows + (row < count % rows ? 1 : 0);
    for (int column = 0; column < length; ++column, ++node) {
      positions(node, 0) = sides_m[0] * (column + 0.5) / length;
      positions(node, 1) = sides_m[1] * (row + 0.5) / rows;
    }
  }
  return positions;
}

void draw_aps(const Layout& layout, std::uint64_t seed, std::uint64_t drop, Positions& aps) {
  if (layout.ap_positions_m.size() != 0) {
    aps = layout.ap_positions_m;
  } else if (layout.random_aps) {
    draw_uniform({seed, drop, Purpose::kApPositions}, layout.sides_m(), aps);
  } else {
    aps = grid_positions(static_cast<int>(aps.rows()), layout);
  }
}

void draw_ues(const Layout& layout, std::uint64_t seed, std::uint64_t drop, Positions& ues) {
  if (layout.ue_positions_m.size() != 0) {
    ues = layout.ue_positions_m;
    return;
  }
  draw_uniform({seed, drop, Purpose::kUePositions}, layout.sides_m(), ues);
  if (layout.hotspots) gather_in_hotspots(layout, *layout.hotspots, seed, drop, ues);
}

void draw_traffic(const Layout& layout, const Positions& ues, std::uint64_t seed,
                  std::uint64_t drop, Flags& is_uplink) {
  const auto num_ues = static_cast<int>(ues.rows());
  RandomStream random({seed, drop, Purpose::kTraffic});
  if (!layout.uplink_regions.empty()) {
    for (int ue = 0; ue < num_ues; ++ue) {
      is_uplink[ue] = random.uniform() < uplink_share_at(layout, ues(ue, 0), ues(ue, 1));
    }
    return;
  }
  // Selection sampling: an exact count, with every subset equally likely.
  // Half rounds up, also where the share is a hair low in binary: 0.29 × 50 is 14.499999999999998.
  constexpr double kHalf = 0.5 + 1e-11;
  auto missing = static_cast<int>(std::floor(layout.uplink_share * num_ues + kHalf));
  for (int ue = 0; ue < num_ues; ++ue) {
    is_uplink[ue] = random.below(num_ues - ue) < missing;
    missing -= static_cast<int>(is_uplink[ue]);
  }
}

}  // namespace cfduplex
