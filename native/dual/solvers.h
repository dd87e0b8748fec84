// The solvers of the dual problem, by name. src/estimators/dual/solvers.ts says which problems each may be given.
#pragma once

#include <string_view>

#include "dual/hessian.h"

namespace widemargin {

struct DualSolver {
  const char* name;
  // `solution.values` has room for the problem's variables. `solution.solver` arrives as `name`.
  void (*solve)(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                DualSolution& solution);
  // The memory that one solve needs, for rows that store this many values on average.
  double (*bytes)(Index variables, double values_per_row, const DualSettings& settings);
};

const DualSolver& dual_solver(std::string_view name);

}  // namespace widemargin
