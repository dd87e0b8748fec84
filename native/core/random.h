// Seeded random orders.
#pragma once

#include <cstdint>
#include <utility>

#include "core/buffer.h"

namespace widemargin {

class Random {
 public:
  explicit Random(std::uint32_t seed) : state_(seed) {}

  std::uint32_t next() {
    std::uint32_t z = state_ += 0x9E3779B9U;
    z = (z ^ (z >> 16U)) * 0x21F0AAADU;
    z = (z ^ (z >> 15U)) * 0x735A2D97U;
    return z ^ (z >> 15U);
  }

  template <typename T>
  void shuffle(T* items, Index count) {
    for (Index k = count; k > 1; --k) std::swap(items[k - 1], items[(std::uint64_t{next()} * k) >> 32U]);
  }

 private:
  std::uint32_t state_;
};

}  // namespace widemargin
