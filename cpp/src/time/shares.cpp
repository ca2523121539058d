#include "time/shares.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

/// The gain of t against an objective of about 1.
constexpr double kWorthOfFloors = 1e6;
/// The duality gap at the end, over the frame's value at its prices.
constexpr double kLeastGap = 1e-11;
constexpr double kNegligibleSe = 1e-100;
constexpr int kMostSteps = 100;
constexpr int kTimeRow = 0, kCapRow = 1, kFirstUeRow = 2;

/// The longest step up to 1 that leaves this share of each value.
double step_within(const Eigen::VectorXd& values, const Eigen::VectorXd& change, double left) {
  return (1 - left) / std::max(1 - left, -(change.array() / values.array()).minCoeff());
}

}  // namespace

void ShareSolver::add_row(int ue, const Eigen::MatrixXd& se, double scale, double floor,
                          double target) {
  rows_.col(num_rows_) << scale * se.row(ue).transpose(), -scale * floor;
  targets_[rows_.rows() + num_rows_++] = target;
  row_ues_.emplace_back(ue, scale);
}

void ShareSolver::state_problem(const Eigen::MatrixXd& se, const ShareGoal& goal) {
  const Eigen::Index num_slots = se.cols();
  best_se_ = se.rowwise().maxCoeff();
  const auto has_say = best_se_.array() > kNegligibleSe;
  rows_.setZero(num_slots + 1, kFirstUeRow + 2 * se.rows());
  targets_.setZero(rows_.rows() + rows_.cols());
  rows_.col(kTimeRow).head(num_slots).setConstant(-1);
  rows_(num_slots, kCapRow) = -1;
  num_rows_ = kFirstUeRow;
  row_ues_.clear();

  // Floors that are out of reach shrink together, so that t is never tiny.
  const double excess =
      std::max(has_say.select(goal.floors.cwiseQuotient(best_se_), 0).maxCoeff(), 1.0);
  prices_ = has_say.select(goal.weights, 0);
  const double total = goal.is_proportional ? prices_.sum() : (se.transpose() * prices_).maxCoeff();
  if (total > 0) prices_ /= total;
  has_floors_ = false;
  for (int ue = 0; ue < se.rows(); ++ue) {
    if (!has_say[ue]) continue;
    has_floors_ |= goal.floors[ue] > 0;
    if (goal.floors[ue] > 0) add_row(ue, se, 1 / best_se_[ue], goal.floors[ue] / excess, 0);
    if (goal.is_proportional && prices_[ue] > 0) add_row(ue, se, 1 / best_se_[ue], 0, prices_[ue]);
  }
  if (goal.is_proportional) prices_.setZero();
  gains_.resize(num_slots + 1);
  gains_ << se.transpose() * prices_, has_floors_ ? kWorthOfFloors : 1;
  targets_.conservativeResize(rows_.rows() + num_rows_);
}

void ShareSolver::apply(const Eigen::VectorXd& z, Eigen::VectorXd& result) const {
  result.resize(targets_.size());
  result.head(z.size()) = z;
  result.tail(num_rows_).noalias() = rows_.leftCols(num_rows_).transpose() * z;
}

void ShareSolver::apply_transposed(const Eigen::VectorXd& duals, Eigen::VectorXd& result) const {
  result = duals.head(rows_.rows());
  result.noalias() += rows_.leftCols(num_rows_) * duals.tail(num_rows_);
}

void ShareSolver::start() {
  const Eigen::Index size = rows_.rows();
  // Each row has an entry of 1 and a floor of at most 1, so this is inside.
  change_.setConstant(size, 1.0 / static_cast<double>(size));
  change_[size - 1] /= 2;
  apply(change_, slacks_);
  slacks_.segment(size, kFirstUeRow).array() += 1;
  duals_ = (targets_.array() + gains_[size - 1] / static_cast<double>(size)) / slacks_.array();
}

/// Newton's step towards slack × dual = `wanted_`.
void ShareSolver::find_direction() {
  scaled_ = wanted_.cwiseQuotient(slacks_);
  apply_transposed(scaled_, residual_);
  change_ = factors_.solve(residual_ + gains_);
  apply(change_, slack_change_);
  dual_change_ = scaled_ - duals_ - duals_.cwiseProduct(slack_change_).cwiseQuotient(slacks_);
}

/// One of Mehrotra's predictor and corrector. Returns false at the end.
bool ShareSolver::step() {
  const Eigen::Index size = rows_.rows();
  const auto gap_of = [&](const auto& slacks, const auto& duals) {
    return (slacks.cwiseProduct(duals) - targets_).cwiseAbs().mean();
  };
  const double gap = gap_of(slacks_, duals_);
  const double tolerance = kLeastGap * std::max(duals_[size + kTimeRow], 1.0);
  apply_transposed(duals_, residual_);
  const bool is_balanced =
      (residual_ + gains_).head(size - 1).cwiseAbs().maxCoeff() < 1e5 * tolerance;
  if (gap * static_cast<double>(slacks_.size()) < tolerance * (is_balanced ? 1 : 1e-3))
    return false;

  scaled_ = duals_.cwiseQuotient(slacks_);
  weighted_rows_ = rows_.leftCols(num_rows_) * scaled_.tail(num_rows_).asDiagonal();
  normal_.noalias() = weighted_rows_ * rows_.leftCols(num_rows_).transpose();
  normal_.diagonal() += scaled_.head(size);
  // Slots that are alike make it singular to rounding.
  normal_.diagonal() *= 1 + 1e-14;
  factors_.compute(normal_);

  wanted_ = targets_;
  find_direction();
  double length =
      std::min(step_within(slacks_, slack_change_, 0), step_within(duals_, dual_change_, 0));
  const double shrinkage =
      std::min(gap_of(slacks_ + length * slack_change_, duals_ + length * dual_change_) / gap, 1.0);
  wanted_.array() += gap * std::max(shrinkage * shrinkage, 1e-3);
  wanted_ -= length * slack_change_.cwiseProduct(dual_change_);
  find_direction();
  if (!dual_change_.allFinite()) return false;
  length = std::min(step_within(slacks_, slack_change_, 0.005),
                    step_within(duals_, dual_change_, 0.005));
  slacks_ += length * slack_change_;
  duals_ += length * dual_change_;
  return true;
}

void ShareSolver::solve(const Eigen::MatrixXd& se, const ShareGoal& goal, const Poll& poll) {
  state_problem(se, goal);
  start();
  for (int count = 0; count < kMostSteps && step(); ++count) poll();
  shares_ = slacks_.head(se.cols()) / slacks_.head(se.cols()).sum();
  Eigen::Index row = rows_.rows() + kFirstUeRow;
  for (const auto& [ue, scale] : row_ues_) prices_[ue] += scale * duals_[row++];
}

}  // namespace cfduplex
