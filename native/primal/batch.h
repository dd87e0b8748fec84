// Primal problems over one set of features.
#pragma once

#include <vector>

#include "features/features.h"
#include "primal/problem.h"

namespace widemargin {

struct PrimalBatch {
  FeatureSource source;
  std::vector<PrimalProblem> problems;
  PrimalSettings settings;

  // The memory that the features and one problem at a time need.
  double least_bytes(int threads) const { return source.bytes() + problem_bytes(threads); }
  double problem_bytes(int threads) const;
  // The solutions' weights must be zero.
  void solve(std::vector<PrimalSolution>& solutions, const Team& team) const;
};

}  // namespace widemargin
