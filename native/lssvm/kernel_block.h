// Kernel values between any rows and a fixed set of centres, in double precision.
#pragma once

#include <optional>
#include <vector>

#include "kernel/tiles.h"

namespace widemargin {

// Some rows of a data set, in an order of their own.
struct RowSet {
  KernelData data;
  Span<const int> rows;

  Index size() const { return rows.size(); }
  // An estimate of the memory that they take once packed.
  double packed_bytes() const;
};

class KernelBlock {
 public:
  KernelBlock(const RowSet& centres, const Team& team);
  KernelBlock(const KernelBlock&) = delete;
  KernelBlock& operator=(const KernelBlock&) = delete;

  Index size() const { return centres_.size(); }
  // The length of a row of values: whole strips. What lies beyond size() means nothing.
  Index stride() const;

  // values[t * stride() + c] = k(row rows[t] of `matrix`, centre c), on the calling thread.
  void fill(const Matrix& matrix, Span<const int> rows, TileWorker<double>& worker, double* values) const;
  // The same for a few of the centres themselves, given by position, with the team sharing out the columns.
  void fill_own(Span<const int> positions, const Team& team, double* values) const;
  // Each centre's value with itself. It throws if one overflows.
  std::vector<double> diagonal() const;

 private:
  void fill_segments(const Matrix& matrix, Span<const int> rows, Index first, Index end, TileWorker<double>& worker,
                     double* values) const;

  RowSet centres_;
  // Absent for the precomputed kernel, whose values are the matrix's columns.
  std::optional<FeatureSpace> space_;
  std::vector<Panels<double>> segments_;
};

}  // namespace widemargin
