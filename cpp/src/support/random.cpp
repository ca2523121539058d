#include "support/random.hpp"

namespace cfduplex {

void random_block(const StreamKey& key, std::uint64_t block, std::uint64_t* words) {
  for (int first = 0; first < simd::kPadding; first += simd::kLanes) {
    std::array<simd::Bits, 4> state{};
    for (int lane = 0; lane < simd::kLanes; ++lane) state[0][lane] = first + lane;
    state[0] += block * simd::kPadding;
    threefry(key, state);
    for (int word = 0; word < 4; ++word) {
      std::memcpy(words + word * simd::kPadding + first, &state[word], sizeof(simd::Bits));
    }
  }
}

}  // namespace cfduplex
