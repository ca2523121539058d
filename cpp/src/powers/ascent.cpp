#include "powers/ascent.hpp"

#include <algorithm>
#include <cmath>

namespace cfduplex {
namespace {

using simd::broadcast;
using simd::kLanes;
using simd::load;
using simd::Pack;
using simd::store;

constexpr double kLargestMove = 2;           // of a log amplitude in one step
constexpr double kLowestLogAmplitude = -90;  // far below the noise even at kMaxLevel
constexpr double kRevivedAmplitude = 1e-4;   // replaces a 0, which no factor could raise
constexpr double kFullPower = 1 - 1e-9;
/// A UE with hardly any power promises little even when it should have much more. So the ascent
/// also goes on while a UE's benefit exceeds its cost by this factor.
constexpr double kRisingRatio = 1.02;

/// Calls visit(amplitude, sender) for each pack of amplitudes.
template <class Visit>
void for_each_pack(const PowerProblem& problem, Visit visit) {
  const int first_ap = problem.uplink_rows;
  const int senders = problem.num_senders();
  const int size = problem.size();
  for (int i = 0; i < first_ap; i += kLanes) visit(i, i);
  for (int i = first_ap; i < size;) {
    for (int sender = first_ap; sender < senders; sender += kLanes, i += kLanes) visit(i, sender);
  }
}

}  // namespace

void Ascent::start(const PowerProblem& problem, const Values& x) {
  problem_ = &problem;
  for (Values* buffer : {&point_.x, &point_.log_x, &trial_.x, &trial_.log_x, &benefit_, &cost_,
                         &metric_, &step_, &direction_}) {
    buffer->resize(problem.size());
  }
  for (Values* buffer : {&budget_price_, &shift_, &scale_}) {
    buffer->assign(problem.num_senders(), 0);
  }
  for (int i = 0; i < problem.size(); i += kLanes) {
    const Pack given = load(&x[i]);
    store(&point_.log_x[i], simd::log(given > 0.0 ? given : broadcast(kRevivedAmplitude)));
  }
  place(point_);
}

/// Sets x from log_x. Senders that are over their budget, or whose budget has a price, are scaled
/// to meet it.
void Ascent::place(AscentPoint& point) {
  const PowerProblem& problem = *problem_;
  for (int i = 0; i < problem.size(); i += kLanes) {
    const Pack log_x = simd::max(load(&point.log_x[i]), broadcast(kLowestLogAmplitude));
    store(&point.log_x[i], log_x);
    store(&point.x[i], load(&problem.is_free[i]) * simd::exp(log_x));
  }
  Values& power = point.sinrs.power;
  problem.sum_powers(point.x, power);
  for (int sender = 0; sender < problem.num_senders(); sender += kLanes) {
    const Pack own = load(&power[sender]);
    const Pack excess = load(&budget_price_[sender]) > 0.0 ? own : simd::max(own, broadcast(1));
    store(&shift_[sender], 0.5 * simd::log(excess));
    store(&scale_[sender], 1.0 / simd::sqrt(excess));
    store(&power[sender], own / excess);
  }
  for_each_pack(problem, [&](int i, int sender) {
    store(&point.x[i], load(&point.x[i]) * load(&scale_[sender]));
    const Pack log_x = load(&point.log_x[i]) - load(&shift_[sender]);
    store(&point.log_x[i], load(&problem.is_free[i]) * log_x);
  });
}

void Ascent::evaluate(AscentPoint& point, const Poll& poll) const {
  problem_->evaluate(point.x, point.sinrs, poll);
  point.value = (*utility_)(*problem_, point.sinrs, point.slope) +
                2 * barrier_ * dot(point.log_x.data(), problem_->is_free.data(), problem_->size());
}

/// Without the budgets' part of the costs.
void Ascent::find_benefits_and_costs(const Poll& poll) {
  const PowerProblem& problem = *problem_;
  const Sinrs& sinrs = point_.sinrs;
  interference_price_.resize(point_.slope.size());
  for (std::size_t k = 0; k < point_.slope.size(); ++k) {
    interference_price_[k] = point_.slope[k] / sinrs.denominator[k];
  }
  problem.weigh_coupling(interference_price_, sender_price_);
  if (utility_->has_costs()) {
    add_scaled(1 / utility_->cost(sinrs.power), utility_->sender_costs.data(), sender_price_.data(),
               problem.num_senders());
  }
  for (int k = 0; k < problem.uplink_rows; ++k) {
    benefit_[k] = problem.is_free[k] * (point_.slope[k] + barrier_);
    cost_[k] = sinrs.power[k] * sender_price_[k];
  }
  for (int q = problem.num_uplink; q < problem.num_ues(); ++q) {
    problem.weigh_leaks(q, interference_price_, sinrs.leak, leak_price_, poll);
    const double* power_price =
        problem.weigh_beam(q, interference_price_, sender_price_, beam_price_);
    const double signal_price = point_.slope[q] / sinrs.amplitude[q];
    for (int row = 0, i = problem.beam(q); row < problem.ap_rows; row += kLanes, i += kLanes) {
      const Pack x = load(&point_.x[i]);
      // An amplitude that cancels a leak has that as a benefit.
      const Pack harm = simd::max(load(&leak_price_[row]), Pack{});
      const Pack help = signal_price * load(&problem.signal[i]) + (harm - load(&leak_price_[row]));
      store(&benefit_[i], help * x + barrier_ * load(&problem.is_free[i]));
      store(&cost_[i], x * (x * load(power_price + row) + harm));
    }
  }
}

void Ascent::find_step(const Poll& poll) {
  const PowerProblem& problem = *problem_;
  find_benefits_and_costs(poll);
  std::fill(budget_price_.begin(), budget_price_.end(), 0);
  for_each_pack(problem, [&](int i, int sender) {
    store(&budget_price_[sender],
          load(&budget_price_[sender]) + load(&benefit_[i]) - load(&cost_[i]));
  });
  for (int sender = 0; sender < problem.num_senders(); sender += kLanes) {
    const Pack price = simd::max(load(&budget_price_[sender]), Pack{});
    store(&budget_price_[sender], load(&point_.sinrs.power[sender]) > kFullPower ? price : Pack{});
  }
  Pack promise{};
  for_each_pack(problem, [&](int i, int sender) {
    const Pack x = load(&point_.x[i]);
    const Pack cost = load(&cost_[i]) + load(&budget_price_[sender]) * x * x;
    const Pack surplus = load(&benefit_[i]) - cost;
    const Pack metric = load(&benefit_[i]) + cost;
    const Pack step = simd::ratio_or_zero(surplus, metric);
    store(&cost_[i], cost);
    store(&metric_[i], metric);
    store(&step_[i], step);
    promise += step * surplus;
  });
  promise_ = simd::sum(promise);
}

bool Ascent::is_a_ue_rising() const {
  const PowerProblem& problem = *problem_;
  for (int k = 0; k < problem.num_ues(); ++k) {
    const int first = problem.beam(k);
    const double cost = k < problem.num_uplink
                            ? cost_[k]
                            : dot(&cost_[first], &problem.is_free[first], problem.ap_rows);
    if (point_.slope[k] > kRisingRatio * cost) return true;
  }
  return false;
}

/// The two loops of L-BFGS, in the inner product that metric_ defines.
void Ascent::find_direction() {
  const int size = problem_->size();
  const auto inner = [&](const Values& a, const Values& b) {
    return weighted_dot(metric_.data(), a.data(), b.data(), size);
  };
  direction_ = step_;
  const Secant* newest = nullptr;
  for (int age = 0; age < num_secants_; ++age) {
    Secant& secant = secants_[age];
    secant.curvature = inner(secant.move, secant.step_change);
    if (!(secant.curvature > 0)) continue;
    if (newest == nullptr) newest = &secant;
    secant.coefficient = inner(secant.move, direction_) / secant.curvature;
    add_scaled(-secant.coefficient, secant.step_change.data(), direction_.data(), size);
  }
  if (newest == nullptr) return;
  const double length = newest->curvature / inner(newest->step_change, newest->step_change);
  for (double& value : direction_) value *= length;
  for (int age = num_secants_ - 1; age >= 0; --age) {
    const Secant& secant = secants_[age];
    if (!(secant.curvature > 0)) continue;
    const double along = inner(secant.step_change, direction_) / secant.curvature;
    add_scaled(secant.coefficient - along, secant.move.data(), direction_.data(), size);
  }
}

/// Looks for a better trial_ along direction_. A value of NaN is not better.
bool Ascent::search_line(int attempts, const Poll& poll) {
  // Where the utility curves upwards there is no best length to estimate, so the steps grow.
  const bool is_convex = num_secants_ > 0 && !(secants_.front().curvature > 0);
  length_ = is_convex ? std::clamp(4 * length_, 4.0, 1e9) : 1;
  for (int attempt = 0; attempt < attempts; ++attempt, length_ *= 0.3) {
    poll();
    for (int i = 0; i < problem_->size(); i += kLanes) {
      const Pack move = simd::min(length_ * load(&direction_[i]), broadcast(kLargestMove));
      store(&trial_.log_x[i], load(&point_.log_x[i]) + simd::max(move, broadcast(-kLargestMove)));
    }
    place(trial_);
    evaluate(trial_, poll);
    ++evaluations_;
    if (trial_.value > point_.value) return true;
  }
  return false;
}

/// Moves to trial_ and remembers the move.
void Ascent::advance(const Poll& poll) {
  std::rotate(secants_.begin(), secants_.end() - 1, secants_.end());
  num_secants_ = std::min(num_secants_ + 1, kMemory);
  Secant& secant = secants_.front();
  secant.move = trial_.log_x;
  add_scaled(-1, point_.log_x.data(), secant.move.data(), problem_->size());
  secant.step_change = step_;
  std::swap(point_, trial_);
  find_step(poll);
  add_scaled(-1, step_.data(), secant.step_change.data(), problem_->size());
}

int Ascent::run(const PowerUtility& utility, const AscentSettings& settings, const Poll& poll) {
  utility_ = &utility;
  barrier_ = settings.barrier / problem_->num_free;
  num_secants_ = 0;
  evaluations_ = 1;
  evaluate(point_, poll);
  find_step(poll);
  while (evaluations_ < settings.max_evaluations &&
         (promise_ > settings.tolerance || is_a_ue_rising())) {
    find_direction();
    if (search_line(num_secants_ > 0 ? 3 : 12, poll)) {
      advance(poll);
    } else if (num_secants_ > 0) {
      num_secants_ = 0;
    } else {
      break;
    }
  }
  return evaluations_;
}

}  // namespace cfduplex
