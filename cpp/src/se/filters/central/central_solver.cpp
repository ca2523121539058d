#include "se/filters/central/central_solver.hpp"

namespace cfduplex::filters {

namespace {

/// All APs and UEs of the direction.
FilterGroup whole(const Direction& direction) {
  const Indices aps{direction.aps().data(), static_cast<int>(direction.aps().size())};
  return {aps, direction.everyone(), direction.num_ues()};
}

/// out = L⁻¹ in, for an L of order `rows` or 1.
template <class Order>
[[gnu::always_inline]] inline void whiten_vector(Order rows, int order, const double* inverse,
                                                 const Complex* in, Complex* out) {
  if (order > 1) return lower_times(rows, inverse, in, out);
  const Pack factor = simd::broadcast(*inverse);
  for (int row = 0; row < rows; ++row) copy_entry(factor * in[row], out[row]);
}

/// The first Count rows of mix(), whose sums stay in registers.
template <int Count>
[[gnu::always_inline]] inline void mix_rows(int rows, const Complex* samples, Indices members,
                                            const View& conjugate, Complex* out) {
  std::array<Complex, Count> sums{};
  for (int member = 0; member < members.size(); ++member) {
    const Complex* column = samples + members[member] * rows;
#pragma GCC unroll 4
    for (int row = 0; row < Count; ++row) add_product(conjugate(member, 0), column[row], sums[row]);
  }
#pragma GCC unroll 4
  for (int row = 0; row < Count; ++row) copy_entry(sums[row], out[row]);
}

/// out = F x at one AP, from the conjugate of x.
void mix(int rows, const Complex* samples, Indices members, const View& conjugate, Complex* out) {
  int row = 0;
  for (; row + 4 <= rows; row += 4) mix_rows<4>(rows, samples + row, members, conjugate, out + row);
  for (; row < rows; ++row) mix_rows<1>(rows, samples + row, members, conjugate, out + row);
}

}  // namespace

double CentralSolver::workspace_bytes(const Direction& direction, const FilterGroups& groups) {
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
  const bool shares = SharedGrams::pays(direction, groups);
  return 2 * kPackBytes * (links * rows * (shares ? 2 : 1) + largest) +
         (shares ? SharedGrams::kMaxBytes : 0) +
         sizeof(double) * direction.form_size() *
             (3 * links + static_cast<double>(groups.num_aps()));
}

void CentralSolver::prepare(const Job& job, const FilterGroups& groups,
                            const std::vector<double>& white) {
  direction_ = &job.direction;
  if (channels_.size() < white.size()) channels_.resize(white.size());
  starts_.resize(white.size());
  std::size_t size = 0;
  for (const int ap : direction_->aps()) {
    job.poll();
    direction_->load(ap, channels_[ap]);
    starts_[ap] = size;
    size += direction_->num_ues() * direction_->num_rows();
  }
  if (samples_.size() < size) samples_.resize(size);

  groups_ = &groups;
  has_common_loading_ = groups.kind() != CentralKind::kPartialMmse;
  shares_grams_ = SharedGrams::pays(*direction_, groups);
  const bool with_errors = groups.kind() != CentralKind::kPartialRzf;
  whitener_order_ = with_errors ? direction_->form_order() : 1;
  loading_.resize(whitener_order_ * whitener_order_);
  matrix_.resize(loading_.size());
  whiteners_.resize((has_common_loading_ ? white.size() : groups.num_aps()) * loading_.size());
  mixture_.resize(direction_->num_rows());
  const auto factor_loadings = [&](const FilterGroup& group) {
    const Indices members{group.ues.begin(), with_errors ? group.num_members : 0};
    for (int position = 0; position < group.aps.size(); ++position) {
      if (position == 0 || loading_.size() * members.size() > kShortLoop) job.poll();
      const int ap = group.aps[position];
      factor_loading(ap, members, white[ap], whitener(group, position));
    }
  };
  if (has_common_loading_) return factor_loadings(whole(*direction_));
  for (const FilterGroup& group : groups.all()) factor_loadings(group);
}

void CentralSolver::factor_loading(int ap, Indices with_errors, double white, double* inverse) {
  with_order(whitener_order_, [&](auto order) {
    set_white(order, white, loading_.data());
    for (const int index : with_errors) add_form(order, error(ap, index), loading_.data());
    expand_form(order, order, loading_.data(), matrix_.data());
    invert_factor(order, white, matrix_.data());
  });
  for (const Pack& entry : matrix_) *inverse++ = entry[0];
}

void CentralSolver::draw(int first, Pack weight, const Poll& poll) {
  const bool is_long = direction_->num_ues() * direction_->form_size() > kShortLoop / 4;
  for (const int ap : direction_->aps()) {
    if (is_long) poll();
    direction_->draw(channels_[ap], first, weight, &samples_[starts_[ap]]);
  }
  if (!shares_grams_) return;
  shared_grams_.update(*direction_, *groups_, whiten(whole(*direction_), poll), poll);
}

/// Returns Bᵀ, which is valid until the next call.
View CentralSolver::whiten(const FilterGroup& group, const Poll& poll) {
  const int num_members = group.num_members;
  const View whitened =
      whitened_buffer_.shape(num_members, group.aps.size() * direction_->num_rows());
  with_order(direction_->num_rows(), [&](auto rows) {
    const int order = whitener_order_;
    for (int position = 0; position < group.aps.size(); ++position) {
      if (num_members * rows * order > kShortLoop) poll();
      const double* inverse = whitener(group, position);
      const Complex* samples = sample(group.aps[position], 0);
      for (int member = 0; member < num_members; ++member) {
        whiten_vector(rows, order, inverse, samples + group.ues[member] * rows,
                      &whitened(member, position * rows));
      }
    }
  });
  return whitened;
}

void CentralSolver::factor(const FilterGroup& group, const Poll& poll) {
  poll();
  const int depth = group.aps.size() * direction_->num_rows();
  const int order = std::min(group.num_members, depth);
  const View gram = solver_.reset(order, group.num_own);
  if (!is_ue_sized(group)) {
    // The product is the conjugate of B Bᴴ, so the right sides are conjugated too.
    const View whitened = whiten(group, poll);
    multiplier_.product(Update::kAssign, gram, whitened, whitened,
                        {order, order, group.num_members, true}, poll);
    for (int row = 0; row < depth; ++row) {
      for (int own = 0; own < group.num_own; ++own) {
        const Complex& entry = whitened(group.first_own() + own, row);
        solver_.right_sides()(row, own) = {entry.real, -entry.imag};
      }
    }
    return solver_.factor(poll);
  }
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
  solver_.factor(poll);
}

/// Forms the filters AP by AP, and applies them to the UEs that x does not cover while that AP's
/// estimates are in the cache.
template <class Order>
void CentralSolver::finish(Order rows, const FilterGroup& group, const View& solution,
                           const Poll& poll) {
  const int num_ues = direction_->num_ues();
  const bool has_mixture = is_ue_sized(group);
  const int first_open = has_mixture ? group.num_members : 0;
  const int num_open = num_ues - first_open;
  const int order = whitener_order_;
  passed_.assign(group.num_own * num_open, Complex{});
  for (int position = 0; position < group.aps.size(); ++position) {
    const double* inverse = whitener(group, position);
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
        copy_entry(simd::broadcast(*inverse) * filter[row], filter[row]);
      }
      Complex* passed = passed_.data() + own * num_open;
      for (int place = first_open; place < num_ues; ++place, ++passed) {
        copy_entry(*passed + inner(rows, filter, samples + group.ues[place] * rows), *passed);
      }
    }
  }
}

void CentralSolver::solve(const FilterGroup& group, const Poll& poll) {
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

}  // namespace cfduplex::filters
