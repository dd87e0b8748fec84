// The linear system of every Newton step: the minimiser of the ridge regression
//
//   |w|^2 / 2 + sum over active rows i of D[i] (F[i] w - targets[i])^2 / 2,   D = 2 costs.
#pragma once

#include <memory>

#include "primal/design.h"

namespace widemargin {

// The regression, and a point from which to step to its minimiser.
struct Ridge {
  // Ascending.
  Span<const int> active;
  // One for each row of the problem.
  Span<const double> targets;
  Span<const double> weights;
  Span<const double> gradient;
};

class RidgeSystem {
 public:
  virtual ~RidgeSystem() = default;

  // Finds the step. A method that iterates may leave `accuracy` times the gradient's norm. Returns false if it fell
  // short of that, or had to alter a singular system; the step then still leads downhill.
  virtual bool solve(const Ridge& ridge, double accuracy, double* step) = 0;
};

std::unique_ptr<RidgeSystem> make_ridge_system(SystemForm form, Design& design);
double ridge_system_bytes(SystemForm form, Index rows, const FeatureSource& source, int threads);

}  // namespace widemargin
