// Chooses centers among a pool of rows. src/backend/problems/centers.ts states each rule.
//
// Scores that differ by rounding alone count as equal, and the first row wins. That is what lets the TypeScript twin,
// whose kernel values have other last digits, make the same choices.
#pragma once

#include <vector>

#include "kernel/kernel_block.h"

namespace widemargin {

struct Selection {
  // Positions in the pool.
  std::vector<int> positions;
  // Whether the kernel proved not to be positive semidefinite.
  bool indefinite = false;
  // False if the time limit cut it short.
  bool complete = true;
};

// Pivoted incomplete Cholesky (Fine and Scheinberg, 2001) of the kernel plus `kernel_offset`.
Selection select_pivots(const RowSet& pool, Index count, double kernel_offset, const Team& team);

// Incomplete Cholesky that pivots on the row that brings some functions nearest to the span in the kernel's feature
// space (Schoelkopf and others, 1999). `values` is rows x functions.
Selection select_reduced_set(const RowSet& pool, Index count, double kernel_offset, Span<const double> values,
                             const Team& team);

// Farthest-point clustering (Gonzalez, 1985) in the kernel's feature space, from the pool's first row.
Selection select_farthest(const RowSet& pool, Index count, const Team& team);

// Raises the quadratic Renyi entropy of the pool's first `count` rows (Suykens and others, 2002). `exchanges` holds
// pairs of places to try: one below `count`, and one not.
Selection select_by_entropy(const RowSet& pool, Index count, Span<const int> exchanges, const Team& team);

}  // namespace widemargin
