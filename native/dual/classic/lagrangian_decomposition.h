// The extended Lagrangian SVM (Yang, Shu, Hao, Liang, Liu and Han, 2004): decomposition in which each working set is
// solved by the fixed-point iteration of Mangasarian and Musicant.
//
// It needs a diagonal shift, no equality, no epsilon, and variables that are bounded by zero alone.
#pragma once

#include "dual/hessian.h"

namespace widemargin {

void solve_lagrangian_decomposition(const DualProblem& problem, const DualSettings& settings, Hessian& hessian,
                                    Progress& progress, DualSolution& solution);

double lagrangian_decomposition_bytes(Index variables, double values_per_row, const DualSettings& settings);

}  // namespace widemargin
