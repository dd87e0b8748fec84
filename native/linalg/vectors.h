// Inner loops over vectors that may be short, and so are inlined. Sums have a fixed order.
#pragma once

#include "core/buffer.h"
#include "core/simd.h"

namespace widemargin {

inline double inner_product(const double* a, const double* b, Index size) {
  using V = Vec<double>;
  constexpr Index kLanes = V::kLanes;
  V even = V::all(0);
  V odd = V::all(0);
  Index i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    even = multiply_add(V::load(a + i), V::load(b + i), even);
    odd = multiply_add(V::load(a + i + kLanes), V::load(b + i + kLanes), odd);
  }
  if (i + kLanes <= size) {
    even = multiply_add(V::load(a + i), V::load(b + i), even);
    i += kLanes;
  }
  double rest = 0;
  for (; i < size; ++i) rest = multiply_add(a[i], b[i], rest);
  return (even + odd).sum() + rest;
}

// target += factor * source
inline void add_multiple(double factor, const double* source, Index size, double* target) {
  using V = Vec<double>;
  Index i = 0;
  for (; i + V::kLanes <= size; i += V::kLanes) {
    multiply_add(V::all(factor), V::load(source + i), V::load(target + i)).store(target + i);
  }
  for (; i < size; ++i) target[i] = multiply_add(factor, source[i], target[i]);
}

}  // namespace widemargin
