// Solves the pairs of many small classes, each on its whole kernel matrix. src/backend/problems/pairs.ts states both
// calls.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "dual/problem.h"
#include "kernel/pair_matrix.h"

namespace widemargin {

// A problem that starts at zero and has every class on the positive side. A pair's problem is cut out of it.
struct ClassProblem {
  DualProblem whole;
  Classes classes;
};

struct CalibrationFolds {
  std::vector<ClassProblem> problems;
  // For each class, the rows that the folds hold out, fold after fold.
  Classes held;
  Span<const double> held_weights;
};

// The caller's memory, with an entry for each pair.
struct PairMachines {
  // Where the terms of each machine end. `rows` and `coefficients` have room for all rows of every pair.
  Span<int> ends;
  Span<int> rows;
  Span<double> coefficients;
  Span<double> intercepts;
};

struct PairSigmoids {
  Span<double> slopes;
  Span<double> offsets;
};

struct PairBatch {
  // The stop reason, iterations, objective, violation, gap and precision. A missing measure is NaN.
  static constexpr Index kOutcomeSize = 6;

  KernelData data;
  Classes classes;
  // The negative and the positive class of each pair.
  Span<const int> sides;
  DualSettings settings;
  Span<double> outcomes;

  Index size() const { return sides.size() / 2; }
  Index rows_of(Index pair) const { return classes.size_of(sides[2 * pair]) + classes.size_of(sides[2 * pair + 1]); }
  Index most_rows() const;
  // The memory of one thread. That of more is borrowed if the budget has it.
  double least_bytes() const;

  // Returns the names of the solvers that ran.
  std::set<std::string> solve(const ClassProblem& problem, const PairMachines& machines, const Team& team) const;
  // A pair's outcome is that of its last fold that did not converge, if there is one.
  void calibrate(const CalibrationFolds& folds, const PairSigmoids& sigmoids, const Team& team) const;
};

}  // namespace widemargin
