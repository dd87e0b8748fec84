#include "predict/unit_machines.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/simd.h"

namespace widemargin::lowrank {
namespace {

constexpr double kOperationsPerTask = 1e5;
constexpr double kActivationOperations = 16;

// The column's place among those of the units, or -1.
Index slot_of(Span<const int> columns, int column) {
  if (column < columns.size() && columns[column] == column) return column;
  const int* found = std::lower_bound(columns.begin(), columns.end(), column);
  return found != columns.end() && *found == column ? found - columns.begin() : -1;
}

// `covered` is scratch space: the part of each reach that lies in the row's own columns.
void measure(const UnitMachines& machines, const Matrix& rows, Index row, double* distances, double* covered) {
  const Index units = machines.reaches.size();
  std::fill_n(distances, units, 0.0);
  std::fill_n(covered, units, 0.0);
  Index met = 0;
  rows.for_each_nonzero(row, [&](int column, double x) {
    const Index slot = slot_of(machines.columns, column);
    if (slot < 0) return;
    ++met;
    const double* center = machines.centers.data() + slot * units;
    const double* shape = machines.shapes.data() + slot * units;
    for (Index j = 0; j < units; ++j) {
      distances[j] += shape[j] * std::abs(x - center[j]);
      covered[j] += shape[j] * std::abs(center[j]);
    }
  });
  if (met == machines.columns.size()) return;
  for (Index j = 0; j < units; ++j) distances[j] += machines.reaches[j] - covered[j];
}

}  // namespace

void decide(const UnitMachines& machines, const Matrix& rows, double* values, const Team& team) {
  const Index units = machines.reaches.size();
  const Index outputs = machines.intercepts.size();
  const double row_values = rows.stored_per_row();
  const double row_operations = static_cast<double>(units + outputs) * (row_values + kActivationOperations);
  const auto grain = static_cast<Index>(std::ceil(kOperationsPerTask / row_operations));
  const Team workers = team.for_work(row_operations * static_cast<double>(rows.rows));
  workers.for_ranges(rows.rows, grain, [&](Index first, Index count, int) {
    std::vector<double> own(round_up(units, Vec<double>::kLanes));
    std::vector<double> covered(units);
    for (Index row = first; row < first + count; ++row) {
      measure(machines, rows, row, own.data(), covered.data());
      activate(machines.basis, length(own), own.data());
      for (Index machine = 0; machine < outputs; ++machine) {
        double total = 0;
        machines.coefficients.for_each_nonzero(machine, [&](int unit, double theta) { total += theta * own[unit]; });
        values[row * outputs + machine] = total + machines.intercepts[machine];
      }
    }
  });
}

}  // namespace widemargin::lowrank
