// Kernel logistic regression by block coordinate descent on its dual (Steinwart and Christmann, 2008, chapter 11):
//
//   minimise  v'Qv / 2 + sum C[i] G(|v[i]| / C[i]),   G(p) = p ln p + (1 - p) ln(1 - p).
//
// It takes the DualProblem of the hinge loss, whose bounds give each row's sign and C, and does not read `linear`.
// The violation is in units of the decision value.
#pragma once

#include "dual/hessian.h"

namespace widemargin {

void solve_logistic(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                    DualSolution& solution);

double logistic_bytes(Index variables, double values_per_row, const DualSettings& settings);

}  // namespace widemargin
