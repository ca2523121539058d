// One UE's files, first come first served. Their arrivals are read from a random stream only when
// the file before has left, so a queue takes no memory however long it is. Times are in slots, and
// sizes in files.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/random.hpp"

namespace cfduplex {

/// Counts delays in bins that are under 1 % wide.
class DelayHistogram {
 public:
  void clear() {
    counts_.assign(kBins, 0);
    total_ = 0;
  }
  void add(double slots) {
    const double bin = kBinsPerOctave * std::log2(std::max(slots / kShortest, 1.0));
    ++counts_[std::min(static_cast<int>(bin), kBins - 1)];
    ++total_;
  }
  /// The least delay that this share of the files does not exceed, or 0 without files.
  double percentile(int percent) const {
    std::int64_t left = (total_ * percent + 99) / 100;
    for (int bin = 0; total_ > 0; ++bin) {
      left -= counts_[bin];
      if (left <= 0) return kShortest * std::exp2((bin + 0.5) / kBinsPerOctave);
    }
    return 0;
  }

 private:
  static constexpr double kShortest = 0x1p-10;
  static constexpr int kBinsPerOctave = 128;
  static constexpr int kBins = 38 * kBinsPerOctave;
  std::vector<int> counts_;
  std::int64_t total_ = 0;
};

class FileQueue {
 public:
  FileQueue(const StreamKey& key, double files_per_slot, DelayHistogram& delays)
      : stream_(key), files_per_slot_(files_per_slot), delays_(&delays) {
    draw_next();
  }

  /// A file can be served from the slot after that of its arrival.
  double first_slot() const { return std::floor(arrival_) + 1; }
  bool is_waiting(double slot) const { return arrival_ < slot; }

  /// Carries up to `capacity` in this slot.
  void serve(double slot, double capacity) {
    while (is_waiting(slot)) {
      if (capacity < left_) {
        left_ -= capacity;
        return;
      }
      capacity -= left_;
      left_ = 0;
      record(slot + 1);
    }
  }
  /// Counts the unfinished files.
  void close(double end) {
    while (is_waiting(end)) record(end);
  }

  /// Sums over the files so far.
  struct Totals {
    int files = 0;
    double carried = 0, delay = 0, throughput = 0;
  } totals;

 private:
  void draw_next() {
    arrival_ += files_per_slot_ > 0 ? -std::log(1 - stream_.uniform()) / files_per_slot_ : HUGE_VAL;
    left_ = 1;
  }
  void record(double now) {
    ++totals.files;
    totals.carried += 1 - left_;
    totals.delay += now - arrival_;
    totals.throughput += (1 - left_) / (now - arrival_);
    delays_->add(now - arrival_);
    draw_next();
  }

  RandomStream stream_;
  double files_per_slot_;
  DelayHistogram* delays_;
  double arrival_ = 0;  // Of the oldest file that has not left
  double left_ = 1;
};

}  // namespace cfduplex
