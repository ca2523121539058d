#include "drop/propagation/shadowing.hpp"

#include <cmath>

namespace cfduplex {

Shadowing::Shadowing(const Rule& rule, const Propagation& propagation, const Layout& layout)
    : rule_(rule), aps_move_(layout.random_aps), metric_(layout) {
  rule_.deviation_db = propagation.shadowing_db.value_or(rule.deviation_db);
  if (!propagation.correlated_shadowing) rule_.correlation = Correlation::kNone;
}

void Shadowing::draw_by_node(const PlacedDrop& placed) {
  const auto& [aps, ues, seed, drop, poll] = placed;
  if (aps_move_ || !ap_field_.is_placed())
    ap_field_.place(aps, metric_, rule_.half_distance_m, poll);
  ue_field_.place(ues, metric_, rule_.half_distance_m, poll);
  at_aps_.resize(1, aps.rows());
  at_ues_.resize(1, ues.rows());
  ap_field_.draw({seed, drop, Purpose::kApShadowing}, poll, at_aps_);
  ue_field_.draw({seed, drop, Purpose::kUeShadowing}, poll, at_ues_);
  for (int ue = 0; ue < ues.rows(); ++ue) {
    at_links_.col(ue) = std::sqrt(0.5) * (at_aps_.row(0).transpose().array() + at_ues_(ue));
  }
}

void Shadowing::spare_near_links(const Positions& aps, const Positions& ues) {
  const auto num_aps = static_cast<int>(aps.rows());
  const double near = rule_.absent_within_m * rule_.absent_within_m;
  for (int ue = 0; ue < ues.rows(); ++ue) {
    for (int ap = 0; ap < num_aps; ap += simd::kLanes) {
      const simd::Pack value = simd::load_first(num_aps - ap, &at_links_(ap, ue));
      const auto is_far = metric_.squared_distances(aps, ap, ues, ue) > near;
      simd::store_first(num_aps - ap, &at_links_(ap, ue), is_far ? value : 0.0);
    }
  }
}

void Shadowing::apply(const PlacedDrop& placed, Eigen::MatrixXd& gain) {
  if (rule_.deviation_db == 0) return;
  const StreamKey key{placed.seed, placed.drop, Purpose::kUeShadowing};
  at_links_.resizeLike(gain);
  if (rule_.correlation == Correlation::kByNode) {
    draw_by_node(placed);
  } else if (rule_.correlation == Correlation::kBetweenUes) {
    ue_field_.place(placed.ues, metric_, rule_.half_distance_m, placed.poll);
    ue_field_.draw(key, placed.poll, at_links_);
  } else {
    draw_normals(key, at_links_.data(), at_links_.size());
  }
  if (rule_.absent_within_m > 0) spare_near_links(placed.aps, placed.ues);
  gain.array() *= (rule_.deviation_db * std::log(10.0) / 10 * at_links_.array()).exp();
}

}  // namespace cfduplex
