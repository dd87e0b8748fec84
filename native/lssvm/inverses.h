// Exact and approximate inverses of H = K + diag(1 / costs).
//
// One that runs out of time while it is built covers the leading rows only, and gives zeros for the others.
#pragma once

#include <memory>
#include <vector>

#include "features/scaled_rows.h"
#include "kernel/kernel_block.h"
#include "linalg/conjugate_gradients.h"
#include "lssvm/system.h"

namespace widemargin::lssvm {

class Inverse : public LinearOperator {
 public:
  virtual std::vector<double> diagonal() const = 0;
};

// Exact, from the factor of H itself. With an intercept, K may have had a constant added.
std::unique_ptr<Inverse> cholesky_inverse(DataSet& kernel, const System& system, bool has_intercept, const Team& team,
                                          Progress& progress);

// Exact for K = Z Z', from the factor of I + Z' C Z, where C = diag(costs): H^-1 = C - C Z (I + Z' C Z)^-1 Z' C.
std::unique_ptr<Inverse> woodbury_inverse(const ScaledRows& features, Span<const double> costs, const Team& team,
                                          Progress& progress);

// Leaves K out.
std::unique_ptr<Inverse> ridge_inverse(Span<const double> costs);

// Replaces K by its Nystrom approximation from `rank` evenly spaced rows, which takes the large eigenvalues out of the
// way of conjugate gradients (Frangella, Tropp and Udell, 2023).
std::unique_ptr<Inverse> nystrom_inverse(DataSet& kernel, const System& system, Index rank, const Team& team);

// `count` of the rows, evenly spaced.
std::vector<int> spaced_places(Index size, Index count);

}  // namespace widemargin::lssvm
