#include "dual/unbounded.h"

#include "dual/hard_margin.h"

namespace widemargin {

bool may_diverge(const DualProblem& problem, const Hessian& hessian) {
  return hessian.data().data().kernel.may_be_indefinite() &&
         (is_hard_margin(problem) || !problem.diagonal_shift.empty());
}

Error indefinite_kernel_error() {
  return {"NOT_POSITIVE_DEFINITE",
          "The kernel is not positive definite on these rows, so a hard margin or a squared loss has no optimum. Use a "
          "positive definite kernel such as 'rbf', or a finite C with the default loss."};
}

void require_convex_ray(const Iterate& iterate, Span<const int> active, double largest_diagonal) {
  // A negative curvature up to this share of the diagonal may be the rounding of a kernel given in single precision.
  constexpr double kCurvatureNoise = 1e-6;
  double curvature = 0;
  double total = 0;
  for (const int i : active) {
    curvature += iterate.value(i) * (iterate.gradient(i) - iterate.problem().linear[i]);
    total += std::abs(iterate.value(i));
  }
  if (!std::isfinite(curvature)) throw overflow_error();
  if (curvature < -kCurvatureNoise * largest_diagonal * total * total) throw indefinite_kernel_error();
}

}  // namespace widemargin
