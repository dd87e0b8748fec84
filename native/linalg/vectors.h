// Inner loops over vectors that may be short, and so are inlined. Sums have a fixed order.
#pragma once

#include <Eigen/Core>

#include "core/buffer.h"
#include "core/simd.h"

namespace widemargin {

inline double inner_product(const double* a, const double* b, Index size) {
  using Vector = Eigen::Map<const Eigen::VectorXd>;
  return Vector(a, size).dot(Vector(b, size));
}

// target += factor * source. Eigen's own form of this measures a quarter slower.
inline void add_multiple(double factor, const double* source, Index size, double* target) {
  using V = Vec<double>;
  Index i = 0;
  for (; i + V::kLanes <= size; i += V::kLanes) {
    multiply_add(V::all(factor), V::load(source + i), V::load(target + i)).store(target + i);
  }
  for (; i < size; ++i) target[i] = multiply_add(factor, source[i], target[i]);
}

}  // namespace widemargin
