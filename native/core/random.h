// Seeded random orders: Blackman and Vigna's xoshiro128**, with the same numbers as src/core/random.ts.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include "core/buffer.h"

namespace widemargin {

class Random {
 public:
  explicit Random(std::uint32_t seed) {
    constexpr std::uint32_t kGoldenStep = 0x9E3779B9U;
    for (std::uint32_t& word : state_) word = scramble(seed += kGoldenStep);
  }

  template <typename T>
  void shuffle(T* items, Index count) {
    for (Index k = count; k > 1; --k) std::swap(items[k - 1], items[(std::uint64_t{next()} * k) >> 32U]);
  }

 private:
  static std::uint32_t scramble(std::uint32_t bits) {
    bits = (bits ^ (bits >> 16U)) * 0x85EBCA6BU;
    bits = (bits ^ (bits >> 13U)) * 0xC2B2AE35U;
    return bits ^ (bits >> 16U);
  }

  static std::uint32_t rotate(std::uint32_t bits, unsigned places) {
    return (bits << places) | (bits >> (32 - places));
  }

  std::uint32_t next() {
    const std::uint32_t result = rotate(state_[1] * 5, 7) * 9;
    const std::uint32_t shifted = state_[1] << 9U;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = rotate(state_[3], 11);
    return result;
  }

  std::array<std::uint32_t, 4> state_{};
};

}  // namespace widemargin
