#include "se/mmse/pilot_grams.hpp"

#include <algorithm>
#include <array>

namespace cfduplex::mmse {

void PilotGrams::prepare(const Link& link, const Filter& filter,
                         const std::vector<double>& scales) {
  constexpr int kMaxKeptEntries = 1 << 18;  // 32 MB with 8 lanes
  link_ = &link;
  filter_ = &filter;
  const int num_ues = filter.num_ues();
  const int num_pilots = link.fading.num_pilots;
  pilots_.clear();
  for (const int ue : filter.ues) pilots_.push_back(link.pilot(ue));
  scales_.assign(pilots_.size() * num_chunks() * kChunk, 0);
  for (int ap = 0; ap < filter.num_aps(); ++ap) {
    for (int ue = 0; ue < num_ues; ++ue) {
      scales_[(ap / kChunk * num_ues + ue) * kChunk + ap % kChunk] = scales[ap * num_ues + ue];
    }
  }
  keeps_all_ = filter.num_aps() * num_pilots * num_pilots <= kMaxKeptEntries;
  fading_ = {fading_buffer_.shape(1, link.fading.size()).data, num_pilots};
  grams_ = gram_buffer_.shape((keeps_all_ ? num_chunks() : 1) * num_pilots, kChunk * num_pilots);
  grams_.column_step = kChunk;
}

void PilotGrams::draw(int chunk, const View& grams) {
  const Fading& fading = link_->fading;
  const int count = std::min(kChunk, filter_->num_aps() - chunk * kChunk);
  for (int member = 0; member < count; ++member) {
    fading.draw(filter_->aps[chunk * kChunk + member], first_, fading_.data);
    const View gram{grams.data + member, grams.row_step, kChunk};
    // Bands of rows skip the zeros of a triangular Z.
    const int band = fading.is_triangular() ? 2 : fading.num_pilots;
    for (int row = 0; row < fading.num_pilots; row += band) {
      const int end = std::min(row + band, fading.num_pilots);
      adjoint_product(Update::kAssign, gram.from(row, row), fading_.from(0, row),
                      fading_.from(0, row),
                      {end - row, fading.num_pilots - row, std::min(end, fading.num_rows()), true});
    }
  }
}

void PilotGrams::sum(int first, bool traces_follow, const View& out, const Poll& poll) {
  first_ = first;
  const int num_ues = filter_->num_ues();
  for (int row = 0; row < num_ues; ++row) std::fill_n(&out(row, row), num_ues - row, Complex{});
  for (int chunk = 0; chunk < num_chunks(); ++chunk) {
    if (num_ues > kShortOrder || !keeps_all_) poll();
    const View grams = place(traces_follow && keeps_all_ ? chunk : 0);
    draw(chunk, grams);
    add_chunk(chunk, grams, out);
  }
}

void PilotGrams::add_chunk(int chunk, const View& grams, const View& out) const {
  const int num_ues = filter_->num_ues();
  const double* scale = scales(chunk);
  const int* pilots = pilots_.data();
  for (int row = 0; row < num_ues; ++row) {
    std::array<Pack, kChunk> row_scale;
    for (int ap = 0; ap < kChunk; ++ap) row_scale[ap] = simd::broadcast(scale[row * kChunk + ap]);
    const Complex* gram_row = &grams(pilots[row], 0);
    Complex* sums = &out(row, 0);
    for (int column = row; column < num_ues; ++column) {
      const Complex* entries = gram_row + pilots[column] * kChunk;
      Complex sum = sums[column];
      for (int ap = 0; ap < kChunk; ++ap) {
        sum = sum + (row_scale[ap] * scale[column * kChunk + ap]) * entries[ap];
      }
      sums[column] = sum;
    }
  }
}

void PilotGrams::traces(const View& square, Pack* out, const Poll& poll) {
  for (int chunk = 0; chunk < num_chunks(); ++chunk) {
    if (filter_->num_ues() > kShortOrder || !keeps_all_) poll();
    const View grams = place(keeps_all_ ? chunk : 0);
    if (!keeps_all_) draw(chunk, grams);
    trace_chunk(chunk, grams, square, out + chunk * kChunk);
  }
}

void PilotGrams::trace_chunk(int chunk, const View& grams, const View& square, Pack* out) const {
  const int num_ues = filter_->num_ues();
  const double* scale = scales(chunk);
  const int* pilots = pilots_.data();
  std::array<Pack, kChunk> traces{};
  for (int row = 0; row < num_ues; ++row) {
    const Complex* gram_row = &grams(pilots[row], 0);
    const Complex* factors = &square(row, 0);
    std::array<Pack, kChunk> sums{};
    const auto add = [&](int column, const Complex& factor) {
      const Complex* entries = gram_row + pilots[column] * kChunk;
      for (int ap = 0; ap < kChunk; ++ap) {
        sums[ap] += scale[column * kChunk + ap] * real_product(entries[ap], factor);
      }
    };
    // Each entry above the diagonal stands for two.
    add(row, simd::broadcast(0.5) * factors[row]);
    for (int column = row + 1; column < num_ues; ++column) add(column, factors[column]);
    for (int ap = 0; ap < kChunk; ++ap) traces[ap] += 2 * scale[row * kChunk + ap] * sums[ap];
  }
  std::copy_n(traces.begin(), std::min(kChunk, filter_->num_aps() - chunk * kChunk), out);
}

}  // namespace cfduplex::mmse
