#include "se/mmse_rzf/pilot_grams.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace cfduplex::mmse {
namespace {

/// Entries that are worked through for all chunks of a pass, while they stay in the cache.
constexpr int kEntriesPerRun = 160;
/// APs whose sums over a pilot's UEs share the loads of W.
constexpr int kMergedAps = 4;

/// Adds the Gram matrix of `Rows` rows of Z to its packed upper triangle. Z is 0 left of the column
/// `from`; if `Assigns`, that is 0 and `out` starts empty.
template <class Real, int Rows, bool Assigns>
void add_gram(const ComplexOf<Real>* rows, int num_pilots, int from, ComplexOf<Real>* out) {
  out += from * num_pilots - from * (from - 1) / 2;
  for (int left = from; left < num_pilots; ++left) {
    std::array<ComplexOf<Real>, Rows> held;
    std::array<const ComplexOf<Real>*, Rows> right;
    PackOf<Real> diagonal = Assigns ? PackOf<Real>{} : out->real;
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      right[row] = rows + row * num_pilots + left;
      held[row].real = right[row]->real;
      held[row].imag = right[row]->imag;
      diagonal += held[row].real * held[row].real;
      diagonal += held[row].imag * held[row].imag;
    }
    out->real = diagonal;
    out->imag = PackOf<Real>{};
    ++out;
    const auto write = [&](int ahead) __attribute__((always_inline)) {
      ComplexOf<Real> sum{held[0].real * right[0][ahead].real, held[0].real * right[0][ahead].imag};
#pragma GCC unroll 4
      for (int row = 0; row < Rows; ++row) {
        if (row > 0) sum = sum + held[row].real * right[row][ahead];
        reread(right[row]);
        sum.real += held[row].imag * right[row][ahead].imag;
        sum.imag -= held[row].imag * right[row][ahead].real;
      }
      ComplexOf<Real>& target = out[ahead - 1];
      target.real = Assigns ? sum.real : target.real + sum.real;
      target.imag = Assigns ? sum.imag : target.imag + sum.imag;
    };
    const int count = num_pilots - 1 - left;
    for (const ComplexOf<Real>* end = out + count / 4 * 4; out != end; out += 4) {
      write(1), write(2), write(3), write(4);
#pragma GCC unroll 4
      for (int row = 0; row < Rows; ++row) right[row] += 4;
    }
    if (count % 4 > 0) write(1);
    if (count % 4 > 1) write(2);
    if (count % 4 > 2) write(3);
    out += count % 4;
  }
}

}  // namespace

template <class Real>
void PilotGrams<Real>::prepare(const Side& side, const Filter& filter,
                               const std::vector<double>& whitening) {
  constexpr std::size_t kMaxKeptEntries = 1 << 18;  // 32 MB with 8 lanes
  constexpr std::size_t kMaxKeptProducts = 1 << 16;
  side_ = &side;
  filter_ = &filter;
  num_ues_ = filter.num_ues();
  num_chunks_ = (filter.num_aps() + kChunk - 1) / kChunk;
  const auto padded_aps = static_cast<std::size_t>(num_chunks_) * kChunk;
  scales_.assign(padded_aps * num_ues_, 0);
  for (int ap = 0; ap < filter.num_aps(); ++ap) {
    for (int ue = 0; ue < num_ues_; ++ue) {
      scales_[(ap / kChunk * num_ues_ + ue) * kChunk + ap % kChunk] =
          whitening[ap * side.fading.num_rows()] * side.amplitude(filter.aps[ap], filter.ues[ue]);
    }
  }
  list_entries();
  const int num_entries = static_cast<int>(entries_.size());
  keeps_products_ = padded_aps * num_entries <= kMaxKeptProducts;
  products_.resize(keeps_products_ ? padded_aps * num_entries : kChunk * kEntriesPerRun);
  for (int chunk = 0; keeps_products_ && chunk < num_chunks_; ++chunk) {
    fill_products(chunk, 0, num_entries, &products_[chunk * num_entries * kChunk]);
  }
  chunks_per_pass_ = num_ues_ <= kShortOrder ? 1 : std::min(64 / kChunk, num_chunks_);
  keeps_all_ = chunk_size_ * num_chunks_ <= kMaxKeptEntries;
  // The room past the last AP is multiplied by 0, so it must hold finite values, as it always does.
  const std::size_t room = chunk_size_ * (keeps_all_ ? num_chunks_ : chunks_per_pass_);
  grams_.resize(std::max(grams_.size(), room));
  fading_.resize(side.fading.size());
  listed_.resize(num_entries);
  traces_.resize(padded_aps);
}

template <class Real>
void PilotGrams<Real>::list_entries() {
  const int num_pilots = side_->fading.num_pilots;
  pilot_starts_.assign(num_pilots + 1, 0);
  for (const int ue : filter_->ues) ++pilot_starts_[side_->pilot(ue) + 1];
  std::partial_sum(pilot_starts_.begin(), pilot_starts_.end(), pilot_starts_.begin());
  entries_.clear();
  int gram = 0;
  for (int left = 0; left < num_pilots; ++left) {
    for (int right = left; right < num_pilots; ++right, ++gram) {
      for (int row = pilot_starts_[left]; row < pilot_starts_[left + 1]; ++row) {
        const int end = pilot_starts_[right + 1];
        for (int column = std::max(row, pilot_starts_[right]); column < end; ++column) {
          entries_.push_back({row, column, gram});
        }
      }
    }
  }
  gram_step_ = gram | 1;  // An odd step spreads the APs over the cache sets.
  chunk_size_ = gram_step_ * kChunk;
}

template <class Real>
void PilotGrams<Real>::fill_products(int chunk, int begin, int end, Real* out) const {
  const Real* scale = scales(chunk, 0);
  for (int index = begin; index < end; ++index, out += kChunk) {
    const Real* row = scale + entries_[index].row * kChunk;
    const Real* column = scale + entries_[index].column * kChunk;
    std::array<Real, kChunk> products;
    for (int ap = 0; ap < kChunk; ++ap) products[ap] = row[ap] * column[ap];
    std::copy(products.begin(), products.end(), out);
  }
}

template <class Real>
void PilotGrams<Real>::draw(int chunk) {
  const LaneFading& fading = side_->fading;
  const int num_pilots = fading.num_pilots;
  const int num_rows = fading.num_rows();
  const int count = std::min(kChunk, filter_->num_aps() - chunk * kChunk);
  for (int member = 0; member < count; ++member) {
    fading.draw(filter_->aps[chunk * kChunk + member], first_, fading_.data());
    Complex* gram = grams(chunk) + member * gram_step_;
    // Four rows fill the registers. The first group takes what is left over.
    static constexpr std::array kFirstGroup = {add_gram<Real, 4, true>, add_gram<Real, 1, true>,
                                               add_gram<Real, 2, true>, add_gram<Real, 3, true>};
    kFirstGroup[num_rows % 4](fading_.data(), num_pilots, 0, gram);
    for (int row = (num_rows - 1) % 4 + 1; row < num_rows; row += 4) {
      add_gram<Real, 4, false>(&fading_[row * num_pilots], num_pilots,
                               fading.is_triangular() ? row : 0, gram);
    }
  }
}

/// Calls visit(chunk, first entry, end, their products) to cover every chunk and entry.
template <class Real>
template <class Visit>
void PilotGrams<Real>::sweep(bool draws, const Poll& poll, const Visit& visit) {
  const int num_entries = static_cast<int>(entries_.size());
  for (int pass = 0; pass < num_chunks_; pass += chunks_per_pass_) {
    if (num_ues_ > kShortOrder || !keeps_all_) poll();
    const int pass_end = std::min(pass + chunks_per_pass_, num_chunks_);
    for (int chunk = pass; draws && chunk < pass_end; ++chunk) draw(chunk);
    for (int begin = 0; begin < num_entries; begin += kEntriesPerRun) {
      const int end = std::min(begin + kEntriesPerRun, num_entries);
      for (int chunk = pass; chunk < pass_end; ++chunk) {
        Real* products = &products_[keeps_products_ ? (chunk * num_entries + begin) * kChunk : 0];
        if (!keeps_products_) fill_products(chunk, begin, end, products);
        visit(chunk, begin, end, products);
      }
    }
  }
}

template <class Real>
void PilotGrams<Real>::sum(int first, bool traces_follow, const View& out, const Poll& poll) {
  first_ = first;
  is_kept_ = traces_follow && keeps_all_;
  std::fill(listed_.begin(), listed_.end(), Complex{});
  sweep(true, poll, [&](int chunk, int begin, int end, const Real* products) {
    const Complex* matrices = grams(chunk);
    const std::size_t step = gram_step_;
    const Entry* entry = &entries_[begin];
    for (Complex *sum = &listed_[begin], *last = sum + (end - begin); sum != last; ++sum) {
      const Complex* gram = matrices + entry++->gram;
      Complex total = *sum;
      for (int ap = 0; ap < kChunk; ++ap)
        total = total + splat<Real>(products[ap]) * gram[ap * step];
      sum->real = total.real;
      sum->imag = total.imag;
      products += kChunk;
    }
  });
  for (std::size_t index = 0; index < entries_.size(); ++index) {
    Complex& target = out(entries_[index].row, entries_[index].column);
    target.real = listed_[index].real;
    target.imag = listed_[index].imag;
  }
}

template <class Real>
void PilotGrams<Real>::take_traces(const View& square, const Poll& poll) {
  std::fill(traces_.begin(), traces_.end(), Pack{});
  for (std::size_t index = 0; index < entries_.size(); ++index) {
    const Entry& entry = entries_[index];
    // Each entry above the diagonal stands for two.
    listed_[index] =
        splat<Real>(entry.row == entry.column ? 1 : 2) * square(entry.row, entry.column);
  }
  sweep(!is_kept_, poll, [&](int chunk, int begin, int end, const Real* products) {
    const Complex* matrices = grams(chunk);
    const std::size_t step = gram_step_;
    std::array<Pack, kChunk> sums{};
    for (int index = begin; index < end; ++index, products += kChunk) {
      const Complex* gram = matrices + entries_[index].gram;
      for (int ap = 0; ap < kChunk; ++ap) {
        sums[ap] += products[ap] * real_product(gram[ap * step], listed_[index]);
      }
    }
    for (int ap = 0; ap < kChunk; ++ap) traces_[chunk * kChunk + ap] += sums[ap];
  });
}

template <class Real>
void PilotGrams<Real>::merge_pilots(int first_ap, const View& inverse) {
  const int num_pilots = side_->fading.num_pilots;
  merged_ = merged_buffer_.shape(kMergedAps * num_pilots, filter_->num_own);
  for (int pilot = 0; pilot < num_pilots; ++pilot) {
    const int count = pilot_starts_[pilot + 1] - pilot_starts_[pilot];
    for (int own = 0; own < filter_->num_own; ++own) {
      std::array<Complex, kMergedAps> sums{};
      for (int ue = pilot_starts_[pilot]; ue < pilot_starts_[pilot] + count; ++ue) {
        const Real* scale = scales(first_ap / kChunk, ue) + first_ap % kChunk;
        for (int ap = 0; ap < kMergedAps; ++ap) {
          sums[ap] = sums[ap] + splat<Real>(scale[ap]) * inverse(ue, own);
        }
      }
      for (int ap = 0; ap < kMergedAps; ++ap) {
        merged_(ap * num_pilots + pilot, own).real = sums[ap].real;
        merged_(ap * num_pilots + pilot, own).imag = sums[ap].imag;
      }
    }
  }
}

template <class Real>
void PilotGrams<Real>::multiply(int ap_index, const View& inverse, const View& out) {
  const LaneFading& fading = side_->fading;
  if (ap_index % kMergedAps == 0) merge_pilots(ap_index, inverse);
  fading.draw(filter_->aps[ap_index], first_, fading_.data());
  adjoint_product(Update::kAssign, out.transposed(),
                  merged_.from(ap_index % kMergedAps * fading.num_pilots, 0),
                  View{fading_.data(), fading.num_pilots}.transposed(),
                  {filter_->num_own, fading.num_rows(), fading.num_pilots});
}

template class PilotGrams<float>;
template class PilotGrams<double>;

}  // namespace cfduplex::mmse
