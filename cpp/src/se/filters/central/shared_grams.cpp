#include "se/filters/central/shared_grams.hpp"

namespace cfduplex::filters {
namespace {

std::size_t tiles_before(std::size_t column) { return column * (column + 1) / 2; }

}  // namespace

template <class Real>
bool SharedGrams<Real>::pays(const Direction& direction, const FilterGroups& groups) {
  if (groups.kind() == CentralKind::kPartialMmse) return false;
  const double rows = direction.num_rows();
  const double entries = 8.0 * static_cast<double>(tiles_before((direction.num_ues() + 1) / 2));
  const auto count = static_cast<double>(groups.all().size());
  // In complex products. A sum, or a copy, costs about one.
  double apart = 0;
  double shared = entries * rows * static_cast<double>(direction.aps().size());
  for (const FilterGroup& group : groups.all()) {
    const double members = group.num_members;
    if (members <= group.aps.size() * rows) apart += members * members * group.aps.size() * rows;
    shared += entries * (group.aps.size() + 2);
  }
  return shared < apart && count * entries * kPackBytes <= kMaxBytes;
}

template <class Real>
template <class Order>
void SharedGrams<Real>::multiply(Order rows, const Direction& direction, const View& whitened,
                                 int row, int column) {
  const int last = direction.num_ues() - 1;
  const std::array<const Complex*, 2> left = {&whitened(row, 0),
                                              &whitened(std::min(row + 1, last), 0)};
  const std::array<const Complex*, 2> right = {&whitened(column, 0),
                                               &whitened(std::min(column + 1, last), 0)};
  int first = 0;
  for (const int ap : direction.aps()) {
    Tile tile{};
    for (int step = first; step < first + rows; ++step) {
#pragma GCC unroll 4
      for (int entry = 0; entry < 4; ++entry) {
        add_product(left[entry / 2][step], right[entry % 2][step], tile[entry]);
      }
    }
    for (int entry = 0; entry < 4; ++entry) copy_entry(tile[entry], terms_[ap][entry]);
    first += rows;
  }
}

template <class Real>
void SharedGrams<Real>::update(const Direction& direction, const FilterGroups& groups,
                               const View& whitened, const Poll& poll) {
  num_tiles_ = tiles_before((direction.num_ues() + 1) / 2);
  terms_.resize(direction.network().num_aps());
  const std::size_t size = num_tiles_ * groups.all().size();
  if (sums_.size() < size) sums_.resize(size);
  std::size_t tile = 0;
  for (int column = 0; column < direction.num_ues(); column += 2) {
    poll();
    for (int row = 0; row <= column; row += 2, ++tile) {
      with_order(direction.num_rows(),
                 [&](auto rows) { multiply(rows, direction, whitened, row, column); });
      for (const FilterGroup& group : groups.all()) {
        Tile sum{};
        for (const int ap : group.aps) {
#pragma GCC unroll 4
          for (int entry = 0; entry < 4; ++entry) {
            sum[entry].real += terms_[ap][entry].real;
            sum[entry].imag += terms_[ap][entry].imag;
          }
        }
        Tile& target = sums_[group.number * num_tiles_ + tile];
        for (int entry = 0; entry < 4; ++entry) copy_entry(sum[entry], target[entry]);
      }
    }
  }
}

template <class Real>
void SharedGrams<Real>::copy(const FilterGroup& group, const View& gram) const {
  const Tile* tiles = &sums_[group.number * num_tiles_];
  for (int column = 0; column < group.num_members; ++column) {
    for (int row = 0; row <= column; ++row) {
      const unsigned low = std::min(group.ues[row], group.ues[column]);
      const unsigned high = std::max(group.ues[row], group.ues[column]);
      const Complex& entry = tiles[tiles_before(high / 2) + low / 2][low % 2 * 2 + high % 2];
      gram(row, column).real = entry.real;
      gram(row, column).imag = group.ues[row] <= group.ues[column] ? entry.imag : -entry.imag;
    }
  }
}

template class SharedGrams<float>;
template class SharedGrams<double>;

}  // namespace cfduplex::filters
