// The features of a data set in double precision, as F = A + 1 o'.
//
// A is stored, dense or sparse. The offset o, which every row shares, holds what would fill a sparse matrix in: the
// scaler's shifts, and in a last column that A lacks, the intercept's constant.
#pragma once

#include <optional>
#include <vector>

#include "core/team.h"
#include "kernel/kernel_data.h"
#include "linalg/vectors.h"

namespace widemargin {

struct FeatureSource {
  // Without centers the features are the scaled columns, and any scaling names all of them. The kernel is unused.
  KernelData data;
  // With them, the features are a row's kernel values with each center.
  std::optional<Matrix> centers;
  // Zero for no intercept.
  double intercept_scaling = 0;

  Index stored_columns() const { return centers ? centers->rows : data.rows.columns; }
  double stored_values() const;
  bool is_sparse() const { return !centers && data.rows.is_sparse(); }
  bool is_usable_in_place() const { return !centers && data.rows.singles == nullptr && data.scaling.columns.empty(); }
  // What Features allocates.
  double bytes() const;
};

// A row of A.
struct StoredRow {
  const double* values;
  // Null for a dense row.
  const int* columns;
  Index size;

  Index column(Index k) const { return columns != nullptr ? columns[k] : k; }

  double dot(const double* vector) const {
    if (columns == nullptr) return inner_product(values, vector, size);
    // Two sums, so that an addition need not wait for the last.
    double even = 0;
    double odd = 0;
    Index k = 0;
    for (; k + 1 < size; k += 2) {
      even += values[k] * vector[columns[k]];
      odd += values[k + 1] * vector[columns[k + 1]];
    }
    return (k < size ? even + values[k] * vector[columns[k]] : even) + odd;
  }

  // Starts loading a row that is about to be visited out of order. The processor streams the rest of a long one.
  void prefetch() const {
#if defined(__GNUC__)
    constexpr Index kValuesPerLine = 8;
    for (Index k = 0; k < std::min(size, 16 * kValuesPerLine); k += kValuesPerLine) {
      __builtin_prefetch(values + k);
      if (columns != nullptr) __builtin_prefetch(columns + k);
    }
#endif
  }

  void add_to(double factor, double* sums) const {
    if (columns == nullptr) return add_multiple(factor, values, size, sums);
    for (Index k = 0; k < size; ++k) sums[columns[k]] += factor * values[k];
  }
};

class Features {
 public:
  Features(const FeatureSource& source, const Team& team);

  // The columns of F, which is one more than A has.
  Index size() const { return length(offset_); }
  bool is_sparse() const { return starts_ != nullptr; }
  // The mean cost of visiting a row, in multiply-adds.
  double row_cost() const { return row_cost_; }
  // Rows to visit between checks for cancellation.
  Index rows_per_range() const;

  StoredRow row(Index row) const {
    if (!is_sparse()) return {values_ + row * stride_, nullptr, size() - 1};
    return {values_ + starts_[row], columns_ + starts_[row], starts_[row + 1] - starts_[row]};
  }

  const double* offset() const { return offset_.data(); }
  double offset_dot(const double* vector) const { return inner_product(offset(), vector, size()); }
  double offset_square() const { return offset_square_; }
  // A[row] o
  double row_offset(Index row) const { return row_offsets_.empty() ? 0 : row_offsets_[row]; }
  // |F[row]|^2
  double square(Index row) const { return squares_[row]; }

 private:
  void convert(const KernelData& data, const Team& team);
  std::vector<double> split_shifts(const KernelData& data, const Team& team);
  void compute_kernel(const KernelData& data, const Matrix& centers, const Team& team);
  void measure(Index rows, const Team& team);

  const double* values_ = nullptr;
  const int* columns_ = nullptr;
  const int* starts_ = nullptr;
  Index stride_ = 0;
  double row_cost_;
  double offset_square_ = 0;
  Buffer<double> owned_;
  std::vector<double> offset_;
  Buffer<double> row_offsets_;
  Buffer<double> squares_;
};

}  // namespace widemargin
