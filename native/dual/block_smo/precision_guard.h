// Finds out how far rounding has carried a gradient from the truth, and repairs it where that could matter.
//
// Bounds from norms and coefficients are hundreds of times too large on ordinary data. So the error is measured, on a
// sample computed afresh in double precision.
#pragma once

#include <vector>

#include "dual/active_gradient.h"

namespace widemargin {

// It needs the whole gradient to be current.
class PrecisionGuard {
 public:
  PrecisionGuard(Iterate& iterate, Hessian& hessian, ActiveGradient& gradient)
      : iterate_(iterate), hessian_(hessian), gradient_(gradient) {}

  // The largest error in a sample of the variables near the margin and of the longest rows.
  double measure_error(const Extremes& extremes);

  // Recomputes each gradient that an error of this size could move into a violation, and each that could spoil the
  // objective, unless it has been recomputed before. Returns whether there was any.
  bool repair(double error, const Extremes& extremes, double tolerance);
  void forget_repairs() { repaired_.clear(); }
  // Whether the time limit left any check undone.
  bool was_cut_short() const { return cut_short_; }

 private:
  std::vector<int> sample(const Extremes& extremes) const;

  Iterate& iterate_;
  Hessian& hessian_;
  ActiveGradient& gradient_;
  std::vector<bool> repaired_;
  bool cut_short_ = false;
};

}  // namespace widemargin
