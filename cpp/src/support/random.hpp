// Counter-based random numbers: Threefry-4x64 with 13 rounds (Salmon et al., SC 2011).
#pragma once

#include <array>
#include <cstdint>

#include "support/simd.hpp"

namespace cfduplex {

/// Each use of randomness has its own stream, so changing one leaves the others as they were.
/// The numbers are part of the seed guarantee: append, never reorder.
enum class Purpose : std::uint64_t {
  kUePositions,
  kApPositions,
  kHotspots,
  kTraffic,
  kUeShadowing,
  kApShadowing,
  kPilots,
  kFading,
  kSchedulingFading,
  kSignals,
  kSchedulingSignals,
  kLinks,
  kArrivals,
};

struct StreamKey {
  std::uint64_t seed = 0;
  std::uint64_t drop = 0;
  Purpose purpose = Purpose::kUePositions;
  std::uint64_t substream = 0;
};

namespace threefry_detail {

template <int First, int Second, class Word>
inline void two_mixes(Word& a, Word& b, Word& c, Word& d) {
  a += b;
  b = ((b << First) | (b >> (64 - First))) ^ a;
  c += d;
  d = ((d << Second) | (d >> (64 - Second))) ^ c;
}

}  // namespace threefry_detail

/// Encrypts the counter `x` in place. Word is std::uint64_t or simd::Bits.
template <class Word>
[[gnu::always_inline]] inline void threefry(const StreamKey& stream, std::array<Word, 4>& x) {
  using threefry_detail::two_mixes;
  const auto purpose = static_cast<std::uint64_t>(stream.purpose);
  const std::array<std::uint64_t, 5> key = {
      stream.seed, stream.drop, purpose, stream.substream,
      0x1BD11BDAA9FC1A22U ^ stream.seed ^ stream.drop ^ purpose ^ stream.substream};
  const auto add_key = [&](std::uint64_t injection) {
    x[0] += key[injection % 5];
    x[1] += key[(injection + 1) % 5];
    x[2] += key[(injection + 2) % 5];
    x[3] += key[(injection + 3) % 5] + injection;
  };
  const auto rounds_0_to_3 = [&] {
    two_mixes<14, 16>(x[0], x[1], x[2], x[3]);
    two_mixes<52, 57>(x[0], x[3], x[2], x[1]);
    two_mixes<23, 40>(x[0], x[1], x[2], x[3]);
    two_mixes<5, 37>(x[0], x[3], x[2], x[1]);
  };
  add_key(0);
  rounds_0_to_3();
  add_key(1);
  two_mixes<25, 33>(x[0], x[1], x[2], x[3]);
  two_mixes<46, 12>(x[0], x[3], x[2], x[1]);
  two_mixes<58, 22>(x[0], x[1], x[2], x[3]);
  two_mixes<32, 32>(x[0], x[3], x[2], x[1]);
  add_key(2);
  rounds_0_to_3();
  add_key(3);
  two_mixes<25, 33>(x[0], x[1], x[2], x[3]);
}

/// A stream is a sequence of blocks. Word 8 w + i of block b is output w of the counter
/// (8 b + i, 0, 0, 0), whatever the register width.
inline constexpr int kBlockWords = 4 * simd::kPadding;
void random_block(const StreamKey& key, std::uint64_t block, std::uint64_t* words);

/// Reads a stream word by word.
class RandomStream {
 public:
  explicit RandomStream(const StreamKey& key) : key_(key) {}

  std::uint64_t word() {
    if (used_ == kBlockWords) {
      random_block(key_, next_block_++, words_.data());
      used_ = 0;
    }
    return words_[used_++];
  }
  /// In [0, 1), from the top 53 bits of a word.
  double uniform() {
    return static_cast<double>(static_cast<std::int64_t>(word() >> 11U)) * 0x1p-53;
  }
  /// In [0, count).
  int below(int count) { return static_cast<int>(uniform() * count); }

 private:
  StreamKey key_;
  std::uint64_t next_block_ = 0;
  int used_ = kBlockWords;
  std::array<std::uint64_t, kBlockWords> words_{};
};

}  // namespace cfduplex
