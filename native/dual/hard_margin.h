// A hard margin's feasible set is a cone, and along each ray the objective is a parabola.
#pragma once

#include "core/errors.h"
#include "dual/iterate.h"

namespace widemargin {

bool is_hard_margin(const DualProblem& problem);

inline Error not_separable() {
  return {"NOT_SEPARABLE",
          "C is Infinity, but this kernel cannot separate the classes by more than rounding error. "
          "Use a finite C; or scale the data, if it is far from the origin."};
}

// Moves to the best point of the present ray. Where the classes overlap, that makes the coefficients grow geometrically
// and not step by step, until the margin is lost in rounding error and NOT_SEPARABLE is thrown.
// The whole gradient must be current.
void rescale_along_ray(Iterate& iterate, double largest_diagonal);

}  // namespace widemargin
