// Kernel values of a data set in double precision, computed or precomputed, by blocks and as products.
#pragma once

#include <vector>

#include "kernel/data_set.h"
#include "kernel/tiles.h"

namespace widemargin::lssvm {

// All lists hold row numbers of the data.
class KernelValues {
 public:
  // Some columns of the kernel matrix, ready to be computed. Their list must outlive them.
  struct Columns {
    Span<const int> rows;
    Panels<double> panels;
  };

  KernelValues(const KernelData& data, Span<const int> used_rows, const Team& team);

  // The room that a row of this many values needs.
  static Index padded(Index columns) { return round_up(columns, Vec<double>::kLanes); }
  double operations_per_value() const { return data_.operations_per_value(); }

  void prepare(Span<const int> rows, Columns& columns, const Team& team);
  // values[t * stride + s] = k(rows[t], columns.rows[s]), on the calling thread, which is this worker of the team.
  void store(Span<const int> rows, const Columns& columns, int worker, double* values, Index stride);
  // Throws if a value overflows.
  std::vector<double> diagonal(Span<const int> rows);

  // For each of `count` vectors over `columns`, sets a vector over `rows` to K times it. If `interruptible`, it throws
  // OutOfTime once the job's grace is spent.
  void multiply(Span<const int> rows, Span<const int> columns, const double* vectors, Index count, double* products,
                bool interruptible);

 private:
  static constexpr Index kColumnsAtOnce = 512;

  void add_products(Span<const int> rows, Index count, int worker, double* products, Index stride);

  Team team_;
  DataSet data_;
  std::vector<TileWorker<double>> workers_ = tile_workers<double>(team_);
  Columns columns_;
  // The part of each vector that meets columns_, padded with zeros to kColumnsAtOnce.
  Buffer<double> weights_;
};

}  // namespace widemargin::lssvm
