// Multiplicative updates for multiclass machines (Nikitidis, Nikolaidis and Pitas, 2012).
//
// The problem of src/backend/problems/multiplicative.ts is to minimise trace(V'K V) / 2 + q'V over V >= 0. With a = K+
// V and c = K- V for the positive and negative entries of K, a separable upper bound touches it at V (Sha, Saul and
// Lee, 2002), and is least where each entry is multiplied by the positive root of a x^2 + q x - c. So no sweep raises
// the objective. The paper applies the rule to variables of both signs, where the bound fails and the root can be
// complex.
//
// The paper also drops the row sums of Crammer and Singer (2001). To keep them, a row's q is shifted by the multiplier
// that restores its sum, and no entry falls by more than half in a sweep.
//
// An entry grows in proportion to its size, so one that has fallen far takes thousands of sweeps to come back. It is
// therefore held above a floor, well within the tolerance. Sweeps also get Nesterov's momentum on the logarithms of the
// entries, which is dropped and built up anew whenever it would raise the objective (O'Donoghue and Candes, 2015). The
// paper's problem under the paper's stopping rule keeps its plain sweeps.
#pragma once

#include <cstdint>

#include "core/outcome.h"
#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

struct JointProblem {
  KernelData data;
  Span<const int> labels;
  Index classes = 0;
  Span<const double> costs;
  Span<const double> units;
  bool coupled = false;
  bool stops_by_move = false;
  double tolerance = 0;
  std::int64_t max_sweeps = 0;
};

Outcome sweep_multiplicatively(const JointProblem& problem, Span<double> slacks, const Team& team);

}  // namespace widemargin
