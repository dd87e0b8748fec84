// The exact line search on a convex, piecewise quadratic objective.
#pragma once

#include <cmath>

#include "core/job.h"

namespace widemargin {

// The first two derivatives of the objective along a step.
struct Bend {
  double derivative;
  double curvature;
};

// Returns the length that minimises the objective. add(length, bend) adds the change of the derivative since length
// zero, and the curvature. The derivative is piecewise linear and rises, so Newton's method finds its root once it is
// on the right piece. A bracket keeps it from cycling.
template <typename Add>
double exact_length(double first_slope, const Job& job, const Add& add) {
  constexpr int kMostTrials = 50;
  constexpr double kSlopeLeft = 1e-9;
  if (!(first_slope < 0)) return 0;
  double below = 0;
  double above = HUGE_VAL;
  double trial = 1;
  for (int count = 0; count < kMostTrials; ++count) {
    job.throw_if_cancelled();
    Bend bend{first_slope, 0};
    add(trial, bend);
    if (std::abs(bend.derivative) <= -kSlopeLeft * first_slope) return trial;
    (bend.derivative < 0 ? below : above) = trial;
    trial -= bend.derivative / bend.curvature;
    const bool is_inside = trial > below && trial < above;
    if (!is_inside) trial = std::isinf(above) ? 2 * below : (below + above) / 2;
  }
  return below;
}

}  // namespace widemargin
