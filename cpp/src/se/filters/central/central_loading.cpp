#include "se/filters/central/central_loading.hpp"

namespace cfduplex::filters {

void CentralLoading::prepare(const Job& job, const FilterGroups& groups,
                             const std::vector<double>& white) {
  Direction& direction = job.direction;
  if (channels_.size() < white.size()) channels_.resize(white.size());
  for (const int ap : direction.aps()) {
    job.poll();
    direction.load(ap, channels_[ap], job.poll);
  }

  is_common_ = groups.kind() != CentralKind::kPartialMmse;
  const bool with_errors = groups.kind() != CentralKind::kPartialRzf;
  form_size_ = direction.form_size();
  order_ = with_errors ? direction.form_order() : 1;
  form_.resize(order_ * order_);
  matrix_.resize(form_.size());
  whiteners_[double()].resize((is_common_ ? white.size() : groups.num_aps()) * form_.size());
  const auto factor_all = [&](const FilterGroup& group) {
    const Indices members{group.ues.begin(), with_errors ? group.num_members : 0};
    for (int position = 0; position < group.aps.size(); ++position) {
      if (position == 0 || form_.size() * members.size() > kShortLoop) job.poll();
      const int ap = group.aps[position];
      factor(ap, members, white[ap], &whiteners_[double()][start(group, position)]);
    }
  };
  if (is_common_) {
    factor_all(whole(direction));
  } else {
    for (const FilterGroup& group : groups.all()) factor_all(group);
  }
  if (direction.allows_single()) round_to_single(whiteners_);
}

void CentralLoading::factor(int ap, Indices with_errors, double white, double* inverse) {
  with_order(order_, [&](auto order) {
    set_white(order, white, form_.data());
    for (const int index : with_errors) add_form(order, error(ap, index), form_.data());
    expand_form<double>(order, order, form_.data(), matrix_.data());
    invert_factor<double>(order, white, matrix_.data());
  });
  for (const Pack& entry : matrix_) *inverse++ = entry[0];
}

bool CentralLoading::fits_single(const FilterGroup& group, const std::vector<double>& white) const {
  FilterLevels levels;
  for (const int ap : group.aps) {
    const FilterLevels& at_ap = channels_[ap].levels;
    levels.total += at_ap.total + white[ap];
    levels.directed_error = std::max(levels.directed_error, at_ap.directed_error);
    levels.boost = std::max(levels.boost, at_ap.boost);
  }
  for (int own = 0; own < group.num_own; ++own) {
    double strength = 0;
    for (const int ap : group.aps) strength += channels_[ap].strengths[group.own(own)];
    levels.add_own(strength);
  }
  return levels.fit_single();
}

}  // namespace cfduplex::filters
