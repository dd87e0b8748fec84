// The one primal problem of linear and Lagrangian machines:
//
//   minimise  penalty(w) + sum over i of costs[i] * distance(F[rows[i]] w, [lower[i], upper[i]])^power
//
// The penalty is |w|^2 / 2 or |w|_1, and the power is 2 or 1. A classifier's intervals are [1, inf) and (-inf, -1]; a
// regressor's are the tube around each target. F is the matrix of features, whose last column serves the intercept.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <optional>

#include "core/buffer.h"
#include "core/job.h"
#include "core/outcome.h"

namespace widemargin {

struct PrimalProblem {
  Span<const int> rows;
  Span<const double> lower;
  Span<const double> upper;
  Span<const double> costs;
  // Any weights. Empty for none.
  Span<const double> start;

  Index size() const { return rows.size(); }
  // The point of row i's interval that is nearest to a value.
  double nearest(Index i, double value) const { return std::min(std::max(value, lower[i]), upper[i]); }
  double residual(Index i, double value) const { return value - nearest(i, value); }
  // The second derivative of a squared loss, outside the interval.
  double curvature(Index i) const { return 2 * costs[i]; }
};

enum class PrimalSolver : std::uint8_t { kNewton, kArmijo, kFixedPoint, kCoordinate };
// How the first three solve their linear systems: by a factor over the columns or over the rows, or with none. With
// the L1 penalty, kTall holds the Hessian.
enum class SystemForm : std::uint8_t { kTall, kWide, kIterative };

// The L1 penalty needs kCoordinate and a squared loss. A plain loss needs kCoordinate. kArmijo and kFixedPoint
// classify.
struct PrimalSettings {
  bool squared_loss = true;
  bool l1_penalty = false;
  PrimalSolver solver = PrimalSolver::kNewton;
  SystemForm form = SystemForm::kTall;
  double tolerance = 1e-3;
  std::optional<std::int64_t> max_iterations;
  std::uint32_t seed = 0;
  // Whether kCoordinate and kNewton may take over from each other. It needs the L2 penalty, and rules out kWide.
  bool may_change_over = false;
};

struct PrimalSolution {
  Outcome outcome;
  // The caller's memory. A solver starts from these weights, and they are usable whenever it is interrupted.
  Span<double> weights;
  // Whether the weights come from the other method than the one in the settings.
  bool changed_over = false;
};

inline Error primal_overflow() {
  return {
      "NUMERIC_OVERFLOW",
      "Features, weights or their sums overflowed. Scale the data (scale: 'standard'), or lower C, gamma or degree."};
}

}  // namespace widemargin
