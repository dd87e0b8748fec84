// Prediction from machines that are sums of learnt units.
#pragma once

#include "lowrank/units.h"

namespace widemargin::lowrank {

// UnitMachines of src/backend/problems/low-rank.ts, with centers and shapes as columns x units, so that one stored
// value of a row meets all units together.
struct UnitMachines {
  Basis basis = Basis::kRobustRbf;
  Span<const int> columns;
  Span<const double> centers;
  Span<const double> shapes;
  // Each unit's distance from the origin.
  Span<const double> reaches;
  Matrix coefficients;
  Span<const double> intercepts;
};

// Writes rows x machines. A value's bits depend on its own row alone.
void decide(const UnitMachines& machines, const Matrix& rows, double* values, const Team& team);

}  // namespace widemargin::lowrank
