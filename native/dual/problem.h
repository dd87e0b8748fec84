// The one dual problem that every formulation is reduced to:
//
//   minimise  v'Qv / 2 + linear'v + epsilon sum |v|   over  lower <= v <= upper,
//   Q[i][j] = k(rows[i], rows[j]) + kernel_offset, plus diagonal_shift[i] where i = j.
//
// One equality holds sum v at its starting value. Two hold the sums of the variables with upper > 0 and of the others.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "core/buffer.h"
#include "core/outcome.h"
#include "dual/solver_options.h"

namespace widemargin {

constexpr int kMostGroups = 2;

// Makes the variables act on several functions. The Hessian applies it, offset included, so solvers do not see it.
struct Coupling {
  // Zero for no coupling.
  int functions = 0;
  Span<const int> raises;
  // -1 for none.
  Span<const int> lowers;
  double kernel_offset = 0;
};

struct DualProblem {
  // Variables that share a row are adjacent.
  Span<const int> rows;
  Span<const double> linear;
  Span<const double> lower;
  Span<const double> upper;
  // Empty for none.
  Span<const double> diagonal_shift;
  // Feasible.
  Span<const double> start;
  // Q start, if it is known, and about its largest error. Only block-smo and active-set read them.
  Span<const double> start_products;
  double start_error = 0;
  double epsilon = 0;
  double kernel_offset = 0;
  int equalities = 1;
  Coupling coupling;

  Index size() const { return rows.size(); }
  // A group is the variables of one equality, or all of them if there is none.
  int groups() const { return equalities == 2 ? 2 : 1; }
  int group_of(Index i) const { return equalities == 2 && upper[i] <= 0 ? 1 : 0; }
  double shift_of(Index i) const { return diagonal_shift.empty() ? 0 : diagonal_shift[i]; }
};

struct DualSettings {
  // As asked for, so it may be "auto".
  std::string solver = "auto";
  SolverOptions options;
  std::uint32_t seed = 0;
  // On LIBSVM's measure: the gap of the maximal violating pair.
  double tolerance = 1e-3;
  // Solvers read both tolerances through a StoppingRule.
  std::optional<double> gap_tolerance;
  std::optional<std::int64_t> max_iterations;
  Precision precision = Precision::kAuto;
  // The job's memory budget, which bounds the size of a block or a basis.
  double budget_bytes = 0;
};

struct DualSolution {
  Outcome outcome;
  // The solver that really ran.
  const char* solver = "";
  // The caller's memory, one value for each variable.
  Span<double> values;
  // One for each equality: the b with (Qv + linear)[i] + epsilon sign(v[i]) + b = 0 at its free variables.
  std::array<double, kMostGroups> multipliers{};
  // The caller's memory for Q values, or empty. It has been filled if there is a `product_error`.
  Span<double> products;
  std::optional<double> product_error;
};

}  // namespace widemargin
