// Logistic regression. With a value v[i][k] = F[rows[i]] w[k] for each row and class:
//
//   minimise  |w without the intercepts|^2 / 2 + sum over i of costs[i] * (ln sum over k of exp v[i][k] - v[i][y[i]])
//
// y is `labels`. With two classes the first one's weights are held at zero, which leaves the binary problem. The other
// classes are the machines. Weights are machines x the columns of F, and each machine's last one is its intercept.
#pragma once

#include "primal/design.h"

namespace widemargin {

struct SoftmaxProblem {
  // It has rows, costs and perhaps a start, but no intervals.
  PrimalProblem primal;
  Span<const int> labels;
  Index classes = 2;

  Index machines() const { return classes == 2 ? 1 : classes; }
  // The class of the first machine.
  Index first_class() const { return classes - machines(); }
};

struct SoftmaxSettings {
  // A fit has converged once a Newton step changes no value by more than this.
  double tolerance = 1e-3;
  std::optional<std::int64_t> max_iterations;
};

// An upper bound on what solve_softmax allocates beside the features.
double softmax_bytes(const FeatureSource& source, const SoftmaxProblem& problem, int threads);

// Newton's method with conjugate gradients (Lin, Weng and Keerthi, 2008) and a line search. `weights` brings zeros or
// the problem's start, and is usable whenever the job runs out of time.
Outcome solve_softmax(const Features& features, const SoftmaxProblem& problem, const SoftmaxSettings& settings,
                      Span<double> weights, Progress& progress, const Team& team);

}  // namespace widemargin
