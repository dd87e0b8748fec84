// The least-squares machine with a learnt low-rank kernel (Xu, Fang, Hong and Gao, 2019).
//
// Unit j is phi_j(x) = exp(-u) or max(0, 1 - u), where u = sum_i shape_ji factor_i |x_i - center_ji|, and the machine
// is f = Phi theta + b. An epoch first minimises |theta|^2 / 2 + C / 2 sum weight (target - f)^2. It then holds b and
// beta = C weight (target - f), so that f = Phi Phi' beta + b, and moves every center and shape a fixed length up the
// gradient of the objective. The paper divides the step by the norm of the kernel's derivative, which fails to learn.
#pragma once

#include <cstdint>

#include "core/outcome.h"
#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin::lowrank {

enum class Basis : std::uint8_t { kRobustRbf, kSimplex };
enum class Objective : std::uint8_t { kAbsolute, kSquared, kTarget, kLoss };

// src/backend/problems/low-rank.ts describes the fields.
struct UnitProblem {
  Matrix matrix;
  Span<const double> factor;
  Span<const int> rows;
  Span<const double> targets;
  Span<const double> weights;
  Basis basis = Basis::kRobustRbf;
  Objective objective = Objective::kAbsolute;
  double cost = 1;
  double learning_rate = 0;
  std::int64_t epochs = 0;
};

struct Units {
  Span<double> centers;
  Span<double> shapes;
  Span<double> coefficients;

  Index count() const { return coefficients.size() - 1; }
};

// Turns distances into the values of units. `count` is a whole number of vectors.
void activate(Basis basis, Index count, double* distances);

double unit_fit_bytes(const UnitProblem& problem, Index units);
Outcome fit_units(const UnitProblem& problem, const Units& units, const Team& team);

}  // namespace widemargin::lowrank
