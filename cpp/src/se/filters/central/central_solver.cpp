#include "se/filters/central/central_solver.hpp"

namespace cfduplex::filters {

namespace {

/// out = L⁻¹ in, for an L of order `rows` or 1.
template <class Real, class Order>
[[gnu::always_inline]] inline void whiten_vector(Order rows, int order, const Real* inverse,
                                                 const ComplexOf<Real>* in, ComplexOf<Real>* out) {
  if (order > 1) return lower_times(rows, inverse, in, out);
  const PackOf<Real> factor = splat<Real>(*inverse);
  for (int row = 0; row < rows; ++row) copy_entry(factor * in[row], out[row]);
}

/// The first Count rows of mix(), whose sums stay in registers.
template <int Count, class Real>
[[gnu::always_inline]] inline void mix_rows(int rows, const ComplexOf<Real>* samples,
                                            Indices members, const ViewOf<Real>& conjugate,
                                            ComplexOf<Real>* out) {
  std::array<ComplexOf<Real>, Count> sums{};
  for (int member = 0; member < members.size(); ++member) {
    const ComplexOf<Real>* column = samples + members[member] * rows;
#pragma GCC unroll 4
    for (int row = 0; row < Count; ++row) add_product(conjugate(member, 0), column[row], sums[row]);
  }
#pragma GCC unroll 4
  for (int row = 0; row < Count; ++row) copy_entry(sums[row], out[row]);
}

/// out = F x at one AP, from the conjugate of x.
template <class Real>
void mix(int rows, const ComplexOf<Real>* samples, Indices members, const ViewOf<Real>& conjugate,
         ComplexOf<Real>* out) {
  int row = 0;
  for (; row + 4 <= rows; row += 4) mix_rows<4>(rows, samples + row, members, conjugate, out + row);
  for (; row < rows; ++row) mix_rows<1>(rows, samples + row, members, conjugate, out + row);
}

}  // namespace

template <class Real>
double CentralSolver<Real>::workspace_bytes(const Direction& direction,
                                            const FilterGroups& groups) {
  const double rows = direction.num_rows();
  double largest = 0;
  for (const FilterGroup& group : groups.all()) {
    const double depth = group.aps.size() * rows;
    const double order = std::min<double>(depth, group.num_members);
    largest = std::max(largest, depth * (group.num_members + group.num_own) +
                                    order * (2 * order + group.num_own) +
                                    1.5 * group.num_own * direction.num_ues());
  }
  const double links = static_cast<double>(direction.aps().size()) * direction.num_ues();
  const bool shares = SharedGrams<Real>::pays(direction, groups);
  return 2 * kPackBytes * (links * rows * (shares ? 2 : 1) + largest) +
         (shares ? SharedGrams<Real>::kMaxBytes : 0) +
         sizeof(double) * direction.form_size() *
             (3 * links + static_cast<double>(groups.num_aps()));
}

template <class Real>
void CentralSolver<Real>::prepare(Direction& direction, const FilterGroups& groups,
                                  const CentralLoading& loading,
                                  const std::vector<bool>& is_chosen) {
  direction_ = &direction;
  groups_ = &groups;
  loading_ = &loading;
  is_chosen_ = is_chosen;
  num_groups_ = static_cast<int>(std::count(is_chosen.begin(), is_chosen.end(), true));
  if (!has_groups()) return;
  budgets_.assign(is_chosen.size(), RoundingBudget(kMeanCondition, direction.draws().realizations));
  shares_grams_ = 2 * num_groups_ > static_cast<int>(is_chosen.size()) &&
                  SharedGrams<Real>::pays(direction, groups);
  num_users_.assign(direction.network().num_aps(), shares_grams_ ? 1 : 0);
  for (const FilterGroup& group : groups.all()) {
    for (const int ap : group.aps) num_users_[ap] += has(group) ? 1 : 0;
  }
  starts_.resize(num_users_.size());
  std::size_t size = 0;
  for (const int ap : direction.aps()) {
    starts_[ap] = size;
    if (num_users_[ap] > 0) size += direction.num_ues() * direction.num_rows();
  }
  if (samples_.size() < size) samples_.resize(size);
  mixture_.resize(direction.num_rows());
}

template <class Real>
void CentralSolver<Real>::draw(int first, Pack weight, const Poll& poll) {
  weight_ = weight;
  const bool is_long = direction_->num_ues() * direction_->form_size() > kShortLoop / 4;
  for (const int ap : direction_->aps()) {
    if (num_users_[ap] == 0) continue;
    if (is_long) poll();
    direction_->draw(loading_->channels(ap), first, weight, &samples_[starts_[ap]]);
  }
  if (!shares_grams_) return;
  shared_grams_.update(*direction_, *groups_, whiten(whole(*direction_), poll), poll);
}

/// Returns Bᵀ, which is valid until the next call.
template <class Real>
ViewOf<Real> CentralSolver<Real>::whiten(const FilterGroup& group, const Poll& poll) {
  const int num_members = group.num_members;
  const View whitened =
      whitened_buffer_.shape(num_members, group.aps.size() * direction_->num_rows());
  with_order(direction_->num_rows(), [&](auto rows) {
    const int order = loading_->order();
    for (int position = 0; position < group.aps.size(); ++position) {
      if (num_members * rows * order > kShortLoop) poll();
      const Real* inverse = loading_->whitener<Real>(group, position);
      const Complex* samples = sample(group.aps[position], 0);
      for (int member = 0; member < num_members; ++member) {
        whiten_vector(rows, order, inverse, samples + group.ues[member] * rows,
                      &whitened(member, position * rows));
      }
    }
  });
  return whitened;
}

// The product is the conjugate of B Bᴴ, so the right sides are conjugated too.
template <class Real>
void CentralSolver<Real>::fill_antenna_sized(const FilterGroup& group, const Poll& poll) {
  const int order = group.aps.size() * direction_->num_rows();
  const View gram = solver_.reset(order, group.num_own);
  const View whitened = whiten(group, poll);
  multiplier_.product(Update::kAssign, gram, whitened, whitened,
                      {order, order, group.num_members, true}, poll);
  for (int row = 0; row < order; ++row) {
    for (int own = 0; own < group.num_own; ++own) {
      const Complex& entry = whitened(group.first_own() + own, row);
      solver_.right_sides()(row, own) = {entry.real, -entry.imag};
    }
  }
}

template <class Real>
void CentralSolver<Real>::fill_ue_sized(const FilterGroup& group, const Poll& poll) {
  const int depth = group.aps.size() * direction_->num_rows();
  const int order = group.num_members;
  const View gram = solver_.reset(order, group.num_own);
  if (shares_grams_) {
    shared_grams_.copy(group, gram);
  } else {
    const View columns = whiten(group, poll).transposed();
    const ProductShape shape{order, order, depth, true};
    // The columns are in cache order already, so a small B gains nothing from being copied.
    if (order * depth <= kShortLoop * 2) {
      adjoint_product(Update::kAssign, gram, columns, columns, shape);
    } else {
      multiplier_.product(Update::kAssign, gram, columns, columns, shape, poll);
    }
  }
  solver_.use_last_unit_vectors();
}

template <class Real>
bool CentralSolver<Real>::factor(const FilterGroup& group, const Poll& poll) {
  if (!has(group)) return false;
  poll();
  is_ue_sized(group) ? fill_ue_sized(group, poll) : fill_antenna_sized(group, poll);
  solver_.factor(poll);
  Pack condition = solver_.condition();
  splits_.resize(is_ue_sized(group) ? group.num_own : 0);
  for (int own = 0; own < static_cast<int>(splits_.size()); ++own) {
    splits_[own] = solver_.split(own);
    condition = simd::max(condition, solver_.loss(own, splits_[own]));
  }
  if (budgets_[group.number].admits(weight_ * condition)) return true;
  is_chosen_[group.number] = false;
  --num_groups_;
  for (const int ap : group.aps) --num_users_[ap];
  return false;
}

/// Forms the filters AP by AP, and applies them to the UEs that x does not cover while that AP's
/// estimates are in the cache.
template <class Real>
template <class Order>
void CentralSolver<Real>::finish(Order rows, const FilterGroup& group, const View& solution,
                                 const Poll& poll) {
  const int num_ues = direction_->num_ues();
  const bool has_mixture = is_ue_sized(group);
  const int first_open = has_mixture ? group.num_members : 0;
  const int num_open = num_ues - first_open;
  const int order = loading_->order();
  passed_.assign(group.num_own * num_open, Complex{});
  for (int position = 0; position < group.aps.size(); ++position) {
    const Real* inverse = loading_->whitener<Real>(group, position);
    const Complex* samples = sample(group.aps[position], 0);
    for (int own = 0; own < group.num_own; ++own) {
      if (num_ues * rows > kShortLoop / 8 && own % 8 == 0) poll();
      Complex* filter = &filters_(own, position * rows);
      if (has_mixture) {
        mix(rows, samples, {group.ues.begin(), group.num_members}, solution.from(0, own),
            mixture_.data());
        whiten_vector(rows, order, inverse, mixture_.data(), filter);
      } else {
        for (int row = 0; row < rows; ++row)
          copy_entry(solution(position * rows + row, own), filter[row]);
      }
      if (order > 1) apply_adjoint(rows, inverse, filter);
      for (int row = 0; order == 1 && row < rows; ++row) {
        copy_entry(splat<Real>(*inverse) * filter[row], filter[row]);
      }
      Complex* passed = passed_.data() + own * num_open;
      for (int place = first_open; place < num_ues; ++place, ++passed) {
        copy_entry(*passed + inner(rows, filter, samples + group.ues[place] * rows), *passed);
      }
    }
  }
}

template <class Real>
void CentralSolver<Real>::solve(const FilterGroup& group, const Poll& poll) {
  const int num_ues = direction_->num_ues();
  const bool has_mixture = is_ue_sized(group);
  filters_ = filter_buffer_.shape(group.num_own, group.aps.size() * direction_->num_rows());
  gains_.resize(group.num_own);
  if (spills_.size() < gains_.size() * num_ues) spills_.resize(gains_.size() * num_ues);
  for (int own = 0; has_mixture && own < group.num_own; ++own) gains_[own] = split(own).passed;
  const View solution = solver_.conjugate_solution(poll);
  with_order(direction_->num_rows(), [&](auto rows) { finish(rows, group, solution, poll); });

  const Complex* passed = passed_.data();
  for (int own = 0; own < group.num_own; ++own) {
    const int own_place = group.first_own() + own;
    if (!has_mixture) gains_[own] = passed[own_place].real;
    Pack* spills = &spills_[own * num_ues];
    for (int place = 0; place < num_ues; ++place) {
      spills[place] =
          squared(has_mixture && place < group.num_members ? solution(place, own) : *passed++);
    }
    spills[own_place] = Pack{};
  }
}

template class CentralSolver<float>;
template class CentralSolver<double>;

}  // namespace cfduplex::filters
