// Solves several dual problems over one data set, such as the class pairs of a multiclass fit.
#pragma once

#include <vector>

#include "core/team.h"
#include "dual/problem.h"
#include "kernel/distances.h"

namespace widemargin {

struct DualBatch {
  KernelData data;
  Distances distances;
  std::vector<DualProblem> problems;
  DualSettings settings;

  // The memory needed to solve the problems one at a time. More is borrowed if the budget has it.
  double least_bytes() const;
  // Each solution's `values` must have room for its problem's variables.
  void solve(std::vector<DualSolution>& solutions, const Team& team) const;
};

}  // namespace widemargin
