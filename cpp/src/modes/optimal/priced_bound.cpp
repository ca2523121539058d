#include "modes/optimal/priced_bound.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {

using simd::kLanes;
using simd::load;
using simd::Pack;

namespace {

constexpr int kMostPricedAps = 1024;
constexpr std::int64_t kMostPricedEntries = 1 << 22;  // of the leaks, and of all UEs' cells
constexpr int kMostCells = 1024;                      // per UE
constexpr double kPriceRounding = 1e-13;

// The steps end once a window of them closes less than a share of the gap to the cutoff.
constexpr int kMostPriceSteps = 200;
constexpr int kPriceWindow = 10;
constexpr double kLeastProgress = 0.1;
/// The share of that gap which may be due to loose planes.
constexpr double kToleranceShare = 0.6;
/// Steps aim this share of the gap below the cutoff, or they would only approach it.
constexpr double kOvershoot = 0.1;
// A step's share of Polyak's length, and how that shrinks after some steps without a lower bound.
constexpr double kFirstLength = 0.5;
constexpr double kLengthShrink = 0.7;
constexpr int kPatience = 3;
/// Keeps the step finite where the UEs all but agree.
constexpr double kLargestPriceMove = 1e3;
// The weight of the latest step in the two running means.
constexpr double kWishBlend = 0.5;
constexpr double kConsensusBlend = 0.1;

// The cost of NodeBound's node in loops over the rows per UE, and of starting a loop in rows.
constexpr double kPassesPerNode = 8;
constexpr double kLoopStartRows = 32;

}  // namespace

bool PricedBound::fits(const Terms& terms) {
  std::int64_t columns = 0;
  for (int place = 0; place < terms.num_places(); ++place) columns += 16 + terms.num_leaks(place);
  return terms.num_aps <= kMostPricedAps && columns * terms.num_rows() <= kMostPricedEntries;
}

void PricedBound::start(const Terms& terms, const Utility& utility, const Modes& modes,
                        const PriceGuess& guess) {
  NodeTerms& node = context_.terms;
  node.update(terms, modes, guess.receives);
  const int rows = node.num_rows();
  const int places = node.num_places();
  context_.utility = &utility;
  context_.max_cells = std::min<int>(kMostCells, kMostPricedEntries / rows / places);
  context_.tolerance = 0;
  context_.passes = places * (60.0 + terms.num_aps);
  passes_per_node_ =
      kPassesPerNode * places * (terms.num_rows() + kLoopStartRows) / (rows + kLoopStartRows);

  for (Eigen::MatrixXd* matrix : {&prices_, &stakes_, &picks_, &wishes_, &direction_}) {
    matrix->setZero(rows, places);
  }
  total_stake_.setZero(rows);
  consensus_.setZero(rows);
  for (int row = 0; row < node.num_free(); ++row) {
    prices_.row(row) = guess.prices.row(node.aps[row]);
    consensus_[row] = guess.receives[node.aps[row]];
  }
  cells_.resize(places);
  for (int place = 0; place < places; ++place) {
    cells_[place].reset(context_, place, &prices_(0, place));
    // The root gives weight to an AP that matters only once a stronger one has turned away.
    const Eigen::VectorXd& widths = context_.bound.widths();
    stakes_.col(place) = widths.cwiseSqrt() * std::sqrt(widths.sum());
    total_stake_ += stakes_.col(place);
  }
}

double PricedBound::evaluate(const Poll& poll) {
  uplink_pay_.setZero(prices_.rows());
  downlink_pay_.setZero(prices_.rows());
  double total = 0;
  double magnitude = prices_.lpNorm<1>();
  for (int place = 0; place < prices_.cols(); ++place) {
    if (place % 16 == 0) poll();
    const double value = cells_[place].maximize(&prices_(0, place), &picks_(0, place));
    total += value;
    magnitude += std::abs(value);
    (place < context_.terms.num_uplink ? uplink_pay_ : downlink_pay_) += prices_.col(place);
  }
  context_.passes += 6 * static_cast<double>(prices_.cols());
  return total - uplink_pay_.cwiseMin(downlink_pay_).sum() + kPriceRounding * magnitude;
}

/// Blends the latest picks into the wishes. Returns the squared norm of the disagreement.
double PricedBound::find_direction(double blend) {
  const int num_uplink = context_.terms.num_uplink;
  Pack norm{};
  for (int row = 0; row < prices_.rows(); row += kLanes) {
    Pack weighted{};
    for (int place = 0; place < prices_.cols(); ++place) {
      const Pack pick =
          place < num_uplink ? load(&picks_(row, place)) : 1.0 - load(&picks_(row, place));
      const Pack wish = (1 - blend) * load(&wishes_(row, place)) + blend * pick;
      simd::store(&wishes_(row, place), wish);
      weighted += load(&stakes_(row, place)) * wish;
    }
    const Pack mean = simd::ratio_or_zero(weighted, load(&total_stake_[row]));
    const Pack before = load(&consensus_[row]);
    simd::store(&consensus_[row], before + kConsensusBlend * (mean - before));
    for (int place = 0; place < prices_.cols(); ++place) {
      const Pack excess = load(&wishes_(row, place)) - mean;
      const Pack move = load(&stakes_(row, place)) * excess;
      simd::store(&direction_(row, place), place < num_uplink ? -move : move);
      norm += move * excess;
    }
  }
  return simd::sum(norm);
}

void PricedBound::find_losses() {
  loss_if_uplink_ = (uplink_pay_ - downlink_pay_).cwiseMax(0.0);
  loss_if_downlink_ = (downlink_pay_ - uplink_pay_).cwiseMax(0.0);
  for (int place = 0; place < prices_.cols(); ++place) {
    double* if_on = loss_if_uplink_.data();
    double* if_off = loss_if_downlink_.data();
    if (place >= context_.terms.num_uplink) std::swap(if_on, if_off);
    cells_[place].add_losses(if_on, if_off);
  }
}

/// Ends at the best prices that it has seen, and returns the lowest bound.
double PricedBound::descend(Goal goal, const Poll& poll) {
  bound_ = evaluate(poll);
  best_prices_ = prices_;
  double lowest = bound_;
  double window_gap = lowest - goal.cutoff;
  double length = kFirstLength;
  for (int step = 1, fruitless = 0; step <= kMostPriceSteps; ++step) {
    const double gap = lowest - goal.cutoff;
    if (gap <= 0 || nodes() >= goal.max_nodes) break;
    if (step % kPriceWindow == 0) {
      if (gap > (1 - kLeastProgress) * window_gap) break;
      window_gap = gap;
    }
    const double norm = find_direction(step == 1 ? 1 : kWishBlend);
    const double excess = bound_ - goal.cutoff + kOvershoot * window_gap;
    if (excess < kLargestPriceMove * norm) prices_ += length * excess / norm * direction_;
    context_.tolerance = kToleranceShare * gap / context_.terms.num_places();
    bound_ = evaluate(poll);
    if (bound_ < lowest) {
      lowest = bound_;
      best_prices_ = prices_;
      fruitless = 0;
    } else if (++fruitless % kPatience == 0) {
      length *= kLengthShrink;
    }
  }
  if (bound_ > lowest) {
    prices_ = best_prices_;
    bound_ = evaluate(poll);
  }
  return std::min(bound_, lowest);
}

double PricedBound::run(const Terms& terms, const Utility& utility, const Modes& modes, Goal goal,
                        const Poll& poll, PriceGuess& guess) {
  start(terms, utility, modes, guess);
  const double bound = descend(goal, poll);
  find_losses();
  for (int row = 0; row < context_.terms.num_free(); ++row) {
    guess.prices.row(free_aps()[row]) = prices_.row(row);
    guess.receives[free_aps()[row]] = consensus_[row];
  }
  return bound;
}

double PricedBound::dispute(int row) const {
  constexpr double kIfAllAgree = 1e-6;
  return total_stake_[row] * (consensus_[row] * (1 - consensus_[row]) + kIfAllAgree);
}

double PricedBound::nodes() const { return context_.passes / passes_per_node_; }

double PricedBound::bound_if(int row, Mode mode) const {
  const double loss = (mode == Mode::kUplink ? loss_if_uplink_ : loss_if_downlink_)[row];
  return bound_ - (1 - kPriceRounding) * loss;
}

}  // namespace cfduplex
