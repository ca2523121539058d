#include "se/filters/local/local_moments.hpp"

namespace cfduplex::filters {
namespace {

/// Above kMeanCondition: rounding errs mostly across the filter, where it costs less.
constexpr double kMeanLocalCondition = 3e3;

}  // namespace

/// Returns the condition number in single precision, and else 0.
template <class Real, class Order>
PackOf<Real> LocalMoments::add(Order rows, bool is_first, PackOf<Real> weight, const Poll& poll) {
  Workspace<Real>& work = workspaces_[Real()];
  const int num_ues = direction_->num_ues();
  const int form_order = direction_->form_order();
  const ComplexOf<Real>* samples = work.samples.data();
  Scratch<PackOf<Real>, Order> matrix(work.matrix);
  expand_form<Real>(rows, form_order, loading_.data(), matrix.data());
  for (const int index : members_) add_outer(rows, samples + index * rows, matrix.data());
  for (int row = 0; kIsSingle<Real> && row < rows; ++row)
    work.diagonal[row] = matrix.data()[row * rows + row];
  invert_factor<Real>(rows, white_level_, matrix.data());
  const PackOf<Real> condition = kIsSingle<Real>
                                     ? condition_of<Real>(rows, work.diagonal.data(), matrix.data())
                                     : PackOf<Real>{};

  PackOf<Real>* sums = work.sums.data();
  for (int own = 0; own < served_.size(); ++own, sums += stride_) {
    if (num_ues * rows > kShortLoop) poll();
    Scratch<ComplexOf<Real>, Order> scratch(work.filter);
    ComplexOf<Real>* filter = scratch.data();
    lower_times(rows, matrix.data(), samples + served_[own] * rows, filter);
    apply_adjoint(rows, matrix.data(), filter);
    add_moments(rows, filter, form_order, sums + num_ues);

    const Places group = direction_->pilot_group(served_[own]);
    for (const Places others : {Places{0, group.begin}, Places{group.end, num_ues}}) {
      for (int index = others.begin; index < others.end; ++index) {
        add_squared(inner(rows, filter, samples + index * rows), sums[index]);
      }
    }
    Real* offset = &work.offsets[2 * own * direction_->max_pilot_group()];
    PackOf<Real>* parts = sums + num_ues + form_order * form_order;
    for (int index = group.begin; index < group.end; ++index, offset += 2, parts += 2) {
      ComplexOf<Real> value = inner(rows, filter, samples + index * rows);
      if (is_first) {
        offset[0] = value.real[0];
        offset[1] = value.imag[0];
      }
      value = {value.real - offset[0] * weight, value.imag - offset[1] * weight};
      parts[0] += value.real;
      parts[1] += value.imag;
      add_squared(value, sums[index]);
    }
  }
  return condition;
}

/// Returns false if the precision did not hold.
template <class Real>
bool LocalMoments::sample_in(const Sampling& sampling, const Poll& poll) {
  const int rows = direction_->num_rows();
  Workspace<Real>& work = workspaces_[Real()];
  work.samples.resize(direction_->num_ues() * rows);
  work.filter.resize(rows);
  work.diagonal.resize(rows);
  work.matrix.resize(rows * rows);
  work.offsets.resize(2 * served_.size() * direction_->max_pilot_group());

  RoundingBudget budget(kMeanLocalCondition, sampling.realizations());
  return sampling.for_each_run<Real>([&](const Run& run) {
    work.sums.assign(served_.size() * stride_, PackOf<Real>{});
    for (int first = run.first; first < run.end; first += run.step) {
      if (first < kLanes || first / kGroups % 8 == 7) poll();
      const PackOf<Real> weight = lanes_in_use<Real>(first, run.end);
      direction_->draw(channels_, first, weight, work.samples.data());
      PackOf<Real> condition;
      with_order(rows, [&](auto order) { condition = add<Real>(order, first == 0, weight, poll); });
      if (!budget.admits(weight * condition)) return false;
    }
    sums_.take(run, work.sums.data(), 0, work.sums.size());
    return true;
  });
}

bool LocalMoments::fits_single() const {
  if (!direction_->allows_single()) return false;
  FilterLevels levels = channels_.levels;
  levels.total += white_level_;
  for (const int index : served_) levels.add_own(channels_.strengths[index]);
  return levels.fit_single();
}

void LocalMoments::sample(Direction& direction, int ap, double white_level, bool is_partial,
                          const Sampling& sampling, const Poll& poll) {
  direction_ = &direction;
  served_ = direction.served_by(ap);
  members_ = is_partial ? served_ : direction.everyone();
  white_level_ = white_level;
  stride_ = num_statistics(direction);
  direction.load(ap, channels_, poll);
  loading_.resize(direction.form_size());
  set_white(direction.form_order(), white_level, loading_.data());
  for (const int index : members_) add_form(direction.form_order(), error(index), loading_.data());

  sums_.start(sampling, served_.size() * stride_);
  if (fits_single() && sample_in<float>(sampling, poll)) {
    const Reals<float>& offsets = workspaces_[float()].offsets;
    workspaces_[double()].offsets.assign(offsets.begin(), offsets.end());
  } else {
    sample_in<double>(sampling, poll);
  }
  sums_.finish();
}

void LocalMoments::select(int version) {
  means_ = sums_.version(version);
  for (int own = 0; own < served_.size(); ++own) {
    const Places group = direction_->pilot_group(served_[own]);
    const double* offset = &workspaces_[double()].offsets[2 * own * direction_->max_pilot_group()];
    Pack* powers = means_ + own * stride_;
    Pack* parts = powers + direction_->num_ues() + direction_->form_size();
    for (int index = group.begin; index < group.end; ++index, offset += 2, parts += 2) {
      powers[index] = simd::max(powers[index] - squared(Complex{parts[0], parts[1]}), Pack{});
      parts[0] += offset[0];
      parts[1] += offset[1];
    }
  }
}

}  // namespace cfduplex::filters
