#include "support/gaussian.hpp"

namespace cfduplex {

void complex_gaussians(const StreamKey& key, std::uint64_t first_block, std::int64_t num_blocks,
                       double* real, double* imag) {
  std::array<std::uint64_t, kBlockWords> words{};
  for (std::int64_t block = 0; block < num_blocks; ++block) {
    random_block(key, first_block + block, words.data());
    for (int first = 0; first < kBlockWords; first += simd::kLanes) {
      simd::Bits word;
      std::memcpy(&word, &words[first], sizeof word);
      simd::Pack real_part;
      simd::Pack imag_part;
      box_muller(word, Uniform::from(word).exponential(), real_part, imag_part);
      simd::store(real + block * kBlockWords + first, real_part);
      simd::store(imag + block * kBlockWords + first, imag_part);
    }
  }
}

}  // namespace cfduplex
