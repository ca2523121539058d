#include "drop/propagation/two_states.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

using simd::Pack;

constexpr double kLogPerDb = 0.23025850929940457;  // ln 10 / 10
/// Nearer nodes count as this far apart, squared and in metres. So does a nearer breakpoint.
constexpr double kLeastSquaredDistance = 1;

double log_gain_at_one_metre(const TwoStateLaw::State& state, double carrier_ghz) {
  return -kLogPerDb * (state.loss_db + state.per_frequency_db * std::log10(carrier_ghz));
}

StreamKey link_stream(const PlacedDrop& placed, std::uint64_t stream) {
  return {placed.seed, placed.drop, Purpose::kLinks, stream};
}

}  // namespace

TwoStateGains::TwoStateGains(const TwoStateLaw& law, const Propagation& propagation,
                             const Layout& layout)
    : law_(law),
      metric_(layout),
      carrier_ghz_(propagation.carrier_hz.value_or(kDefaultCarrierHz) / 1e9),
      ap_heights_m_(ap_heights_m(propagation)),
      ue_heights_m_(Eigen::VectorXd::Constant(1, ue_height_m(propagation))),
      is_correlated_(propagation.correlated_shadowing && propagation.shadowing_db != 0.0),
      aps_move_(layout.random_aps),
      log_clear_(log_gain_at_one_metre(law.clear, carrier_ghz_)),
      log_blocked_(log_gain_at_one_metre(law.blocked, carrier_ghz_)) {
  if (const auto given = propagation.shadowing_db) {
    law_.clear.shadowing_db = law_.blocked.shadowing_db = *given;
  }
}

TwoStateGains::Ends<double> TwoStateGains::ends_at(double one_m, double other_m) const {
  const auto [lower_m, higher_m] = std::minmax(one_m, other_m);
  const auto [breakpoint_m, blocked_db] = law_.height_effects(higher_m, lower_m, carrier_ghz_);
  const double squared_height = (higher_m - lower_m) * (higher_m - lower_m);
  return {squared_height,
          std::log(std::max(breakpoint_m * breakpoint_m + squared_height, kLeastSquaredDistance)),
          -kLogPerDb * blocked_db};
}

void TwoStateGains::set_ends(const Eigen::VectorXd& heights_m, int count, double other_m) {
  for (auto* values : {&ends_.squared_height, &ends_.log_squared_breakpoint, &ends_.log_blocked}) {
    values->resize(std::max<std::size_t>(values->size(), simd::padded(count)));
  }
  Ends<double> ends{};
  for (int node = 0; node < count; ++node) {
    if (node < heights_m.size()) ends = ends_at(heights_m[node], other_m);
    ends_.squared_height[node] = ends.squared_height;
    ends_.log_squared_breakpoint[node] = ends.log_squared_breakpoint;
    ends_.log_blocked[node] = ends.log_blocked;
  }
}

TwoStateGains::LogGains TwoStateGains::log_gains(Pack squared_distance,
                                                 const Ends<Pack>& ends) const {
  const Pack log_square = simd::log(
      simd::max(squared_distance + ends.squared_height, simd::broadcast(kLeastSquaredDistance)));
  const Pack beyond = simd::max(log_square - ends.log_squared_breakpoint, Pack{});
  const Pack clear = log_clear_ - 0.05 * law_.clear.per_distance_db * log_square -
                     0.05 * law_.beyond_breakpoint_db * beyond;
  const Pack blocked =
      log_blocked_ + ends.log_blocked - 0.05 * law_.blocked.per_distance_db * log_square;
  return {clear, simd::min(clear, blocked)};
}

void TwoStateGains::Links::resize(Eigen::Index links) {
  if (clear_chance.size() == links + simd::kLanes) return;
  count = links;
  for (auto* values : {&clear_chance, &log_clear, &log_blocked, &is_clear, &gain}) {
    values->setZero(links + simd::kLanes);
  }
}

// The last pack spills into the links that are placed next.
void TwoStateGains::place(const Positions& from, int count, const Positions& to, int index,
                          Eigen::Index link, Links& links) const {
  using simd::load, simd::store;
  for (int first = 0; first < count; first += simd::kLanes) {
    const Pack square = metric_.squared_distances(from, first, to, index);
    const LogGains gains = log_gains(
        square, {load(&ends_.squared_height[first]), load(&ends_.log_squared_breakpoint[first]),
                 load(&ends_.log_blocked[first])});
    store(&links.log_clear[link + first], gains.clear);
    store(&links.log_blocked[link + first], gains.blocked);
    store(&links.clear_chance[link + first], simd::sqrt(square));
  }
  // In a loop of its own, whose iterations overlap; one long loop would wait for each result.
  for (int first = 0; first < count; first += simd::kLanes) {
    double* chance = &links.clear_chance[link + first];
    store(chance, law_.clear_chance(load(chance)));
  }
}

// The pairs go node by node, each with the nodes before it.
void TwoStateGains::place_pairs(const Positions& nodes, const Eigen::VectorXd& heights_m,
                                const Poll& poll, Links& pairs) {
  const auto count = static_cast<int>(nodes.rows());
  pairs.resize(count * (count - 1) / 2);
  set_ends(heights_m, count, heights_m[0]);
  for (int node = 1, pair = 0; node < count; pair += node++) {
    if (node % 32 == 31) poll();
    if (heights_m.size() > 1) set_ends(heights_m, node, heights_m[node]);
    place(nodes, node, nodes, node, pair, pairs);
  }
}

void TwoStateGains::draw(const StreamKey& key, const double* clear_shadowing,
                         const double* blocked_shadowing, Links& links) const {
  using simd::load, simd::store;
  RandomStream random(key);
  std::generate_n(links.is_clear.data(), links.count, [&] { return random.uniform(); });
  const double clear_scale = kLogPerDb * law_.clear.shadowing_db;
  const double blocked_scale = kLogPerDb * law_.blocked.shadowing_db;
  for (Eigen::Index first = 0; first < links.count; first += simd::kLanes) {
    const auto left = static_cast<int>(links.count - first);
    const auto is_clear = load(&links.is_clear[first]) < load(&links.clear_chance[first]);
    const Pack clear = load(&links.log_clear[first]) +
                       clear_scale * simd::load_first(left, clear_shadowing + first);
    const Pack blocked = load(&links.log_blocked[first]) +
                         blocked_scale * simd::load_first(left, blocked_shadowing + first);
    store(&links.is_clear[first], is_clear ? simd::broadcast(1) : Pack{});
    store(&links.gain[first], simd::exp(is_clear ? clear : blocked));
  }
}

void TwoStateGains::draw_field(const PlacedDrop& placed, const TwoStateLaw::State& state,
                               std::uint64_t stream, Eigen::MatrixXd& values) {
  const StreamKey key = link_stream(placed, stream);
  values.resize(placed.aps.rows(), placed.ues.rows());
  if (!is_correlated_) return draw_normals(key, values.data(), values.size());
  field_.place(placed.ues, metric_, std::log(2.0) * state.decorrelation_m, placed.poll);
  field_.draw(key, placed.poll, values);
}

void TwoStateGains::draw_gains(const PlacedDrop& placed, Eigen::MatrixXd& gain) {
  const auto num_aps = static_cast<int>(gain.rows());
  ap_ue_.resize(gain.size());
  set_ends(ap_heights_m_, num_aps, ue_heights_m_[0]);
  for (int ue = 0; ue < gain.cols(); ++ue) {
    if (ue % 32 == 31) placed.poll();
    place(placed.aps, num_aps, placed.ues, ue, ue * gain.rows(), ap_ue_);
  }
  draw_field(placed, law_.clear, kApUe + 1, clear_shadowing_);
  draw_field(placed, law_.blocked, kApUe + 2, blocked_shadowing_);
  draw(link_stream(placed, kApUe), clear_shadowing_.data(), blocked_shadowing_.data(), ap_ue_);
  std::copy_n(ap_ue_.gain.data(), gain.size(), gain.data());
}

void TwoStateGains::draw_rician_factors(const PlacedDrop& placed, Eigen::MatrixXd& factor) {
  const auto [mean_db, deviation_db] = law_.rician_factor;
  Eigen::Map<Eigen::ArrayXd> values(factor.data(), factor.size());
  draw_normals(link_stream(placed, kRician), values.data(), values.size());
  values =
      ap_ue_.is_clear.head(values.size()) * (kLogPerDb * (mean_db + deviation_db * values)).exp();
}

void TwoStateGains::draw_pairs(const PlacedDrop& placed, Stream stream, double residual,
                               Links& pairs, Eigen::MatrixXd& gain) {
  double* shadowing = pairs.gain.data();  // Each is read before its gain is written.
  draw_normals(link_stream(placed, stream + 1), shadowing, pairs.count);
  draw(link_stream(placed, stream), shadowing, shadowing, pairs);
  for (int node = 1, pair = 0; node < gain.rows(); pair += node++) {
    gain.col(node).head(node) = residual * pairs.gain.segment(pair, node);
    gain.row(node).head(node) = gain.col(node).head(node).transpose();
  }
}

void TwoStateGains::draw_ap_ap(const PlacedDrop& placed, double residual, Eigen::MatrixXd& gain) {
  if (aps_move_ || ap_ap_.count == 0) place_pairs(placed.aps, ap_heights_m_, placed.poll, ap_ap_);
  draw_pairs(placed, kApAp, residual, ap_ap_, gain);
}

void TwoStateGains::draw_ue_ue(const PlacedDrop& placed, double residual, const Flags& /*senders*/,
                               Eigen::MatrixXd& gain) {
  place_pairs(placed.ues, ue_heights_m_, placed.poll, ue_ue_);
  draw_pairs(placed, kUeUe, residual, ue_ue_, gain);
}

// The mean in dB over the two states.
double TwoStateGains::typical_gain(double distance_m) const {
  using simd::broadcast;
  const Ends<double> ends = ends_at(ap_heights_m_.mean(), ue_heights_m_[0]);
  const LogGains gains =
      log_gains(broadcast(distance_m * distance_m),
                {broadcast(ends.squared_height), broadcast(ends.log_squared_breakpoint),
                 broadcast(ends.log_blocked)});
  const double chance = law_.clear_chance(broadcast(distance_m))[0];
  return std::exp(chance * gains.clear[0] + (1 - chance) * gains.blocked[0]);
}

}  // namespace cfduplex
