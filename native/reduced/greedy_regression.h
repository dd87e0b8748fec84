// Regression on a few greedily chosen rows P (Bo, Wang and Jiao, 2007): huber_fit.h's problem for
//
//   f(x) = sum over j in P of beta[j] k(x[j], x) + b,   with the penalty  ridge beta'K[P][P] beta.
//
// Each round scores 100 candidates by the slope of the objective in their coefficient, over the length of their kernel
// column, adds the best and refits everything. Columns are kept as those of the incomplete Cholesky factor of K, in
// which the penalty is |w|^2. That spares the Hessian the square of K's condition number, and reveals the rank.
#pragma once

#include "core/outcome.h"
#include "kernel/kernel_data.h"
#include "reduced/huber_fit.h"

namespace widemargin {

struct GreedyProblem {
  KernelData data;
  Span<const int> rows;
  HuberProblem huber;
  // All positions in `rows`, shuffled. Candidates are taken from it in turn, round and round.
  Span<const int> order;
  Index most_vectors = 0;

  double bytes(int threads) const;
};

struct GreedySolution {
  Outcome outcome;
  // In the order of choice.
  std::vector<int> positions;
  std::vector<double> coefficients;
  double intercept = 0;
  // The weighted sum of squared errors at each size from zero.
  std::vector<double> squared_errors;
  // Whether the chosen rows span all others.
  bool spans_rows = false;
};

GreedySolution solve_greedy(const GreedyProblem& problem, const Team& team);

}  // namespace widemargin
