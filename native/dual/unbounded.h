// Without bounds, as for a hard margin or a squared loss, an indefinite kernel can leave the objective no minimum.
#pragma once

#include <string_view>

#include "core/errors.h"
#include "dual/hessian.h"

namespace widemargin {

// Whether the variables have no bounds and the kernel may be indefinite.
bool may_diverge(const DualProblem& problem, const Hessian& hessian);

Error indefinite_kernel_error();

// Throws if the objective falls for ever along the present ray. All variables other than zero must be active.
void require_convex_ray(const Iterate& iterate, Span<const int> active, double largest_diagonal);

// Unbounded variables can run from a negative curvature to overflow within one round.
template <typename Descend>
StopReason naming_divergence(const DualProblem& problem, const Hessian& hessian, const Descend& descend) {
  try {
    return descend();
  } catch (const Error& error) {
    const bool overflowed = std::string_view(error.code()) == overflow_error().code();
    if (overflowed && may_diverge(problem, hessian)) throw indefinite_kernel_error();
    throw;
  }
}

}  // namespace widemargin
