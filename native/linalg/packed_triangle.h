// Lower triangles packed by rows: entry (i, j), for j <= i, is at i (i + 1) / 2 + j. A factor in this form gains a row
// without moving the others.
#pragma once

#include <vector>

#include "linalg/vectors.h"

namespace widemargin {

// Where row i starts, which is also the length of a triangle of i rows.
constexpr Index triangle_row(Index i) { return i * (i + 1) / 2; }

// Entries `from` up to `to` of L^-1 v, in place, given those before them.
inline void substitute_forward(const std::vector<double>& factor, Index from, Index to, double* vector) {
  for (Index i = from; i < to; ++i) {
    const double* row = &factor[triangle_row(i)];
    vector[i] = (vector[i] - inner_product(row, vector, i)) / row[i];
  }
}

}  // namespace widemargin
