#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "cfduplex/evaluate.hpp"
#include "cfduplex/network.hpp"
#include "cfduplex/poll.hpp"

namespace cfduplex {

inline constexpr int kMaxExhaustiveAps = 26;
/// Proportional fairness takes log(SE + kSeFloor), so an unserved UE costs much but not infinity.
inline constexpr double kSeFloor = 1e-12;

enum class ScheduleMethod {
  kGreedy,
  kBound,
  kLocal,
  kExhaustive,
  kOptimal,
  kStrongest,
  kFlip,
  kAuto
};

enum class Objective {
  kSum,           ///< Weighted sum of the SEs.
  kProportional,  ///< Weighted geometric mean of the SEs.
  // The rest are for power control only, and take no weights.
  kMaxMin,      ///< Lowest SE.
  kLeastPower,  ///< The least radiated power that meets the floors.
  kEnergy,      ///< The most bits per joule.
};

struct ScheduleOptions {
  ScheduleMethod method = ScheduleMethod::kGreedy;
  Objective objective = Objective::kSum;
  Eigen::VectorXd weights;  ///< (K), or empty for all ones.
  bool allow_off = false;   ///< kLocal may switch APs off, and so may kAuto for kEnergy.
  /// kOptimal stops after this many nodes, or when its bound is within relative_gap.
  std::int64_t node_limit = 200'000;
  double relative_gap = 0;
  /// The SE to schedule on: a closed form, with kGreedy also kMmse, and with kFlip and kAuto any.
  EvaluationOptions evaluation;
  /// If not empty, the uplink and downlink modes that kFlip and kAuto start from.
  Modes start = {};
};

struct Schedule {
  Modes modes;
  double sum_se = 0;
  double objective_value = 0;  ///< In bit/s/Hz.
  /// No uplink-downlink schedule has a higher objective value. Infinite unless the method is
  /// kExhaustive or kOptimal.
  double upper_bound = 0;
  bool is_optimal = false;
  std::int64_t nodes = 0;  ///< Nodes that kOptimal visited.
};

void validate(const ScheduleOptions& options, int num_aps, int num_ues);

/// Chooses uplink or downlink for each AP.
Schedule schedule(const Network& network, const ScheduleOptions& options = {},
                  const Poll& poll = {});

}  // namespace cfduplex
