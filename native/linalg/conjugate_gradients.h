// Preconditioned conjugate gradients (Hestenes and Stiefel, 1952) for A x = b, with A symmetric and positive definite.
// Several right-hand sides advance side by side, each by its own recurrence, so that they share every pass over A.
#pragma once

#include <functional>
#include <vector>

#include "core/buffer.h"
#include "core/job.h"
#include "core/outcome.h"

namespace widemargin {

class LinearOperator {
 public:
  virtual ~LinearOperator() = default;
  // products = A * vectors. Both hold `count` vectors, one after another. Finished systems drop out, so `count` falls.
  virtual void apply(const double* vectors, Index count, double* products) = 0;
};

struct CgSettings {
  // A system is solved once |r|_2 <= relative_tolerance * |b|_2, or max |r_i| <= absolute_tolerance. The residual
  // r = b - A x is the one of the recurrence, which goes on falling after rounding has stopped the true one.
  double relative_tolerance = 0;
  double absolute_tolerance = 0;
  std::int64_t max_iterations = 1000;
  // An approximation of A^-1, symmetric and positive definite. Null for none.
  LinearOperator* preconditioner = nullptr;
  // Called after each iteration, with the largest ratio of an open system's residual to its tolerance.
  std::function<void(double excess, std::int64_t iterations)> on_iteration;
};

struct CgResult {
  // kStalled means that a direction had no positive, finite curvature: A is indefinite, singular, or overflowed. The
  // solution is then the last good iterate.
  StopReason stop_reason = StopReason::kStalled;
  std::int64_t iterations = 0;
};

// Holds scratch space of four vectors for each system, so keep one for many calls.
class ConjugateGradients {
 public:
  // `right_sides` and `solutions` hold `count` vectors of `size`. `solutions` brings the starting points; all zeros
  // save a product. It keeps to the job's time limit and cancellation, and returns one result for each system.
  std::vector<CgResult> solve(LinearOperator& matrix, Index size, Index count, const double* right_sides,
                              double* solutions, const CgSettings& settings, const Job& job);

 private:
  Buffer<double> residuals_;
  Buffer<double> preconditioned_;
  Buffer<double> directions_;
  Buffer<double> products_;
};

}  // namespace widemargin
