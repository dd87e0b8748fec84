// Solves the dual problem of problem.h by two-level decomposition (Joachims, 1999; Wen et al., 2018).
//
// Each round picks a block of variables, solves it by SMO on its square block of the kernel, and updates the active
// variables' gradient in one fused pass. Kernel values are single for as long as the precision guard finds that
// harmless.
#pragma once

#include "dual/hessian.h"

namespace widemargin {

// `solution.values` must have room for the problem's variables.
void solve_block_smo(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                     DualSolution& solution);

// The memory that one solve needs, for rows that store this many values on average.
double block_smo_bytes(Index variables, double values_per_row, const DualSettings& settings);

}  // namespace widemargin
