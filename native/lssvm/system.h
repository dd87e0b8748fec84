// The least-squares SVM (Suykens and Vandewalle, 1999) as a linear system. With H = K + diag(1 / costs), each vector
// of targets y asks for coefficients a with
//   H a + b = y and sum a = 0   if there is an intercept b, and
//   H a = y                     if not (Rifkin, Yeo and Poggio, 2003).
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <optional>
#include <vector>

#include "core/buffer.h"
#include "core/outcome.h"
#include "linalg/cholesky.h"

namespace widemargin::lssvm {

struct System {
  Span<const int> rows;
  Span<const double> costs;
  // One vector of size() after another.
  Span<const double> targets;

  Index size() const { return rows.size(); }
  Index count() const { return targets.size() / size(); }
};

enum class Solver : std::uint8_t { kCholesky, kWoodbury, kCg, kSmo };
enum class PairSelection : std::uint8_t { kFunctionalGain, kMaxViolation };

struct Settings {
  Solver solver = Solver::kCholesky;
  bool has_intercept = true;
  // Of y - H a: the widest spread with an intercept, and the largest size without.
  double tolerance = 1e-3;
  std::optional<std::int64_t> max_iterations;
  PairSelection pair_selection = PairSelection::kFunctionalGain;
  // The most columns that conjugate gradients may keep as a low-rank approximation of K.
  Index preconditioner_rank = 0;
};

struct Solution {
  // Laid out as the targets. It brings the starting point of an iterative solver.
  Span<double> coefficients;
  // Filled by a direct solver unless they are empty: the derivative of a[i] by y[i], and K[i][i].
  Span<double> sensitivities;
  Span<double> kernel_diagonal;
  std::vector<double> intercepts;
  std::vector<Outcome> outcomes;
};

// What `tolerance` bounds, from the extremes of y - H a.
inline double violation_of(double lowest, double highest, const Settings& settings) {
  return settings.has_intercept ? highest - lowest : std::max(highest, -lowest);
}

inline Error indefinite_system() { return not_positive_definite("The kernel matrix plus I / C"); }

}  // namespace widemargin::lssvm
