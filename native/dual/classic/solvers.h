// The classical solvers of the dual problem, each with the signature of DualSolver::solve. They compute in double
// precision, and share a loop (descent.h), a step (pair_step.h) and a source of kernel columns (columns.h).
#pragma once

#include "dual/hessian.h"

namespace widemargin {

// The team for work that is done once a step. On a busy machine each wait for a thread can take milliseconds, so it is
// shared out only when it takes about as long itself.
inline Team team_for_step(const Hessian& hessian, Index kernel_values) {
  constexpr double kCaution = 20;
  return hessian.team().for_work(hessian.data().operations_per_value() * static_cast<double>(kernel_values) / kCaution);
}

using DualSolve = void(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                       DualSolution& solution);

DualSolve solve_smo, solve_isda, solve_mdm, solve_frank_wolfe, solve_modified_frank_wolfe;
// The memory that one of those needs, for rows that store this many values on average.
double pair_solver_bytes(Index variables, double values_per_row, const DualSettings& settings);

// SVM-Light needs the memory of block-smo with the same working set.
DualSolve solve_svmlight, solve_chunking;
double chunking_bytes(Index variables, double values_per_row, const DualSettings& settings);

}  // namespace widemargin
