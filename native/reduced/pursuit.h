// Sparse conjugate directions pursuit (Karsmakers and others, 2011), as an incremental Cholesky factorisation.
//
// It minimises w'Aw / 2 - r'w over ever more of the unknowns, where A is the Gram matrix of [q(x), 1] plus a penalty.
// The constant comes first. Each later step frees the unknown whose gradient is largest, and solves exactly for all
// that are free. Several right-hand sides share one support, chosen by the sum of their squared gradients.
#pragma once

#include "core/team.h"
#include "reduced/nested_fits.h"

namespace widemargin {

// Triangles are packed by rows. src/backend/problems/subsets.ts describes the fields.
struct PursuitProblem {
  Index size = 0;
  Index outputs = 0;
  const double* gram = nullptr;
  const double* held_out = nullptr;
  const double* kernel = nullptr;
  double ridge = 0;
  Index count = 0;
  bool in_order = false;
};

NestedFits pursue(const PursuitProblem& problem, const Team& team);

}  // namespace widemargin
