// The linear programme of the 1-norm SVM,
//
//   minimise  sum_j |a[j]| + sum_i costs[i] max(0, margins[i] - Z[i] a),
//
// by the simplex method with the long steps of Barrodale and Roberts (1973). The active set is the k rows that lie on
// their margin and the k columns in use, so the basis is k by k however large Z is. It is not symmetric, which is why
// the dual solvers' active-set method cannot be used.
#pragma once

#include "core/outcome.h"
#include "core/team.h"

namespace widemargin {

struct HingeProgram {
  // Z, row-major.
  Span<const double> matrix;
  // Slightly and randomly different, so that no vertex is degenerate and the method cannot cycle.
  Span<const double> margins;
  Span<const double> costs;

  Index rows() const { return costs.size(); }
  Index columns() const { return matrix.size() / rows(); }
  double bytes() const;
};

// `coefficients` arrives as zeros. Every iterate is better than the one before, so an early stop is of use too.
Outcome solve_hinge_program(const HingeProgram& program, const Job& job, Span<double> coefficients);

}  // namespace widemargin
