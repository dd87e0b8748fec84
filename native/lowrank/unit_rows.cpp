#include "lowrank/unit_rows.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/simd.h"

namespace widemargin::lowrank {
namespace {

using V = Vec<double>;

// Two stretches take even the smallest number past 1, and leave zero as it is.
WIDEMARGIN_INLINE V sign(V x) {
  const V stretch = V::all(0x1p600);
  return min(V::all(1), max(V::all(-1), x * stretch * stretch));
}

}  // namespace

UnitRows::UnitRows(const Matrix& matrix, Span<const int> rows, const Team& team) : matrix_(matrix), rows_(rows) {
  for (const int row : rows) stored_values_ += matrix.row_start(row + 1) - matrix.row_start(row);
  if (matrix.is_sparse()) return;
  packed_.resize(blocks() * matrix.columns * kBlockRows);
  team.for_work(operations()).for_each(blocks(), [&](Index block, int) {
    double* panel = &packed_[block * matrix.columns * kBlockRows];
    const Span<const int> own = rows_of(block);
    for (Index n = 0; n < kBlockRows; ++n) {
      matrix.with_row(own[std::min(n, own.size() - 1)], [&](auto values) {
        for (Index i = 0; i < values.size(); ++i) panel[i * kBlockRows + n] = values[i];
      });
    }
  });
}

double UnitRows::bytes(const Matrix& matrix, Index rows) {
  return matrix.is_sparse() ? 0 : static_cast<double>(round_up(rows, kBlockRows) * matrix.columns) * sizeof(double);
}

void UnitRows::distances(Index block, const UnitView& unit, double* values) const {
  if (!matrix_.is_sparse()) {
    constexpr Index kVectors = 8;
    for (Index first = 0; first < kBlockRows; first += kVectors * V::kLanes) {
      std::array<V, kVectors> sums{};
      for (Index i = 0; i < matrix_.columns; ++i) {
        if (unit.shape[i] == 0) continue;
        const double* x = packed(block, i) + first;
        const V center = V::all(unit.center[i]);
        const V shape = V::all(unit.shape[i]);
        WIDEMARGIN_UNROLL
        for (Index v = 0; v < kVectors; ++v) {
          sums[v] = multiply_add(shape, abs(V::load(x + v * V::kLanes) - center), sums[v]);
        }
      }
      for (Index v = 0; v < kVectors; ++v) sums[v].store(values + first + v * V::kLanes);
    }
    return;
  }
  const Span<const int> own = rows_of(block);
  std::fill_n(values, kBlockRows, 0.0);
  for (Index n = 0; n < own.size(); ++n) {
    // Summed in one order, `covered` is exactly the reach for a row that stores every column.
    double distance = 0;
    double covered = 0;
    matrix_.for_each_nonzero(own[n], [&](int i, double x) {
      distance += unit.shape[i] * std::abs(x - unit.center[i]);
      covered += unit.shape[i] * std::abs(unit.center[i]);
    });
    values[n] = distance + (unit.reach - covered);
  }
}

double UnitRows::add_sums(Index block, const double* center, const double* forces, double total,
                          ColumnSums* sums) const {
  if (!matrix_.is_sparse()) {
    for (Index i = 0; i < matrix_.columns; ++i) {
      const double* x = packed(block, i);
      V gap = V::all(0);
      V side = V::all(0);
      for (Index n = 0; n < kBlockRows; n += V::kLanes) {
        const V difference = V::load(x + n) - V::all(center[i]);
        gap = multiply_add(V::load(forces + n), abs(difference), gap);
        side = multiply_add(V::load(forces + n), sign(difference), side);
      }
      sums[i].gap += gap.sum();
      sums[i].side += side.sum();
    }
    // No value is left out, so the total and the columns' forces may all stay zero.
    return total;
  }
  const Span<const int> own = rows_of(block);
  for (Index n = 0; n < own.size(); ++n) {
    const double force = forces[n];
    total += force;
    matrix_.for_each_nonzero(own[n], [&](int i, double x) {
      const double difference = x - center[i];
      sums[i].gap += force * std::abs(difference);
      sums[i].side += force * (static_cast<int>(difference > 0) - static_cast<int>(difference < 0));
      sums[i].force += force;
    });
  }
  return total;
}

}  // namespace widemargin::lowrank
