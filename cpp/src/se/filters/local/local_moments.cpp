#include "se/filters/local/local_moments.hpp"

namespace cfduplex::filters {

template <class Order>
void LocalMoments::add(Order rows, bool is_first, Pack weight, Pack* sums, const Poll& poll) {
  const int num_ues = direction_->num_ues();
  const int form_order = direction_->form_order();
  const Complex* samples = samples_.data();
  Scratch<Pack, Order> matrix(matrix_);
  expand_form(rows, form_order, loading_.data(), matrix.data());
  for (const int index : members_) add_outer(rows, samples + index * rows, matrix.data());
  invert_factor(rows, white_level_, matrix.data());

  for (int own = 0; own < served_.size(); ++own, sums += stride_) {
    if (num_ues * rows > kShortLoop) poll();
    Scratch<Complex, Order> scratch(filter_);
    Complex* filter = scratch.data();
    lower_times(rows, matrix.data(), samples + served_[own] * rows, filter);
    apply_adjoint(rows, matrix.data(), filter);
    add_moments(rows, filter, form_order, sums + num_ues);

    const Places group = direction_->pilot_group(served_[own]);
    for (const Places others : {Places{0, group.begin}, Places{group.end, num_ues}}) {
      for (int index = others.begin; index < others.end; ++index) {
        add_squared(inner(rows, filter, samples + index * rows), sums[index]);
      }
    }
    double* offset = &offsets_[2 * own * direction_->max_pilot_group()];
    Pack* parts = sums + num_ues + form_order * form_order;
    for (int index = group.begin; index < group.end; ++index, offset += 2, parts += 2) {
      Complex value = inner(rows, filter, samples + index * rows);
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
}

void LocalMoments::sample(Direction& direction, int ap, double white_level, bool is_partial,
                          const Sampling& sampling, const Poll& poll) {
  direction_ = &direction;
  served_ = direction.served_by(ap);
  members_ = is_partial ? served_ : direction.everyone();
  white_level_ = white_level;
  stride_ = num_statistics(direction);
  const int rows = direction.num_rows();
  direction.load(ap, channels_);
  loading_.resize(direction.form_size());
  set_white(direction.form_order(), white_level, loading_.data());
  for (const int index : members_) add_form(direction.form_order(), error(index), loading_.data());
  samples_.resize(direction.num_ues() * rows);
  filter_.resize(rows);
  matrix_.resize(rows * rows);
  offsets_.resize(2 * served_.size() * direction.max_pilot_group());

  sums_.start(sampling, served_.size() * stride_);
  for (int block = 0; block < sampling.num_blocks(); ++block) {
    Pack* sums = sums_.block(block);
    sampling.for_each(block, [&](int first, Pack weight) {
      if (first < kLanes || first / kGroups % 8 == 7) poll();
      direction.draw(channels_, first, weight, samples_.data());
      with_order(rows, [&](auto order) { add(order, first == 0, weight, sums, poll); });
    });
  }
  sums_.finish();
}

void LocalMoments::select(int version) {
  means_ = sums_.version(version);
  for (int own = 0; own < served_.size(); ++own) {
    const Places group = direction_->pilot_group(served_[own]);
    const double* offset = &offsets_[2 * own * direction_->max_pilot_group()];
    Pack* powers = means_ + own * stride_;
    Pack* parts = powers + direction_->num_ues() + direction_->form_size();
    for (int index = group.begin; index < group.end; ++index, offset += 2, parts += 2) {
      powers[index] = simd::max(powers[index] - squared({parts[0], parts[1]}), Pack{});
      parts[0] += offset[0];
      parts[1] += offset[1];
    }
  }
}

}  // namespace cfduplex::filters
