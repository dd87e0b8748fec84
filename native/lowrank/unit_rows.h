// The two passes of a low-rank machine over its rows: distances from a unit, and the sums that its gradient needs.
// Both work on one block of rows at a time. Dense blocks are packed by column, and sparse rows are read in place.
#pragma once

#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin::lowrank {

constexpr Index kBlockRows = 128;

// Its distance from a row is the sum of shape[i] * |x[i] - center[i]|.
struct UnitView {
  const double* center;
  const double* shape;
  // The distance from the origin.
  double reach;
};

class UnitRows {
 public:
  // For each column, sums over its stored values of a row's force: times |x - c|, times sign(x - c), and alone.
  struct ColumnSums {
    double gap = 0;
    double side = 0;
    double force = 0;
  };

  UnitRows(const Matrix& matrix, Span<const int> rows, const Team& team);

  static double bytes(const Matrix& matrix, Index rows);
  Index blocks() const { return divide_up(rows_.size(), kBlockRows); }
  Index stored_values() const { return stored_values_; }
  // Of one pass for one unit, in vector multiply-adds.
  double operations() const { return static_cast<double>(stored_values_) * (matrix_.is_sparse() ? 32 : 4); }

  // Writes kBlockRows values. Those beyond the last row are finite and mean nothing.
  void distances(Index block, const UnitView& unit, double* values) const;
  // Returns the total force, summed exactly as that of a column with no gaps. Forces beyond the last row must be zero.
  double add_sums(Index block, const double* center, const double* forces, double total, ColumnSums* sums) const;

 private:
  Span<const int> rows_of(Index block) const { return rows_.slice(block * kBlockRows, kBlockRows); }
  const double* packed(Index block, Index column) const {
    return &packed_[(block * matrix_.columns + column) * kBlockRows];
  }

  Matrix matrix_;
  Span<const int> rows_;
  Index stored_values_ = 0;
  Buffer<double> packed_;
};

}  // namespace widemargin::lowrank
