// Views of the caller's rows, and the kernel over them.
#pragma once

#include <cstdint>

#include "core/buffer.h"
#include "kernel/kernel.h"

namespace widemargin {

// Row-major or CSR, in single or double precision. Sparse rows ascend by column.
struct Matrix {
  Index rows = 0;
  Index columns = 0;
  const float* singles = nullptr;
  const double* doubles = nullptr;
  const int* indices = nullptr;
  const int* row_starts = nullptr;

  bool is_sparse() const { return row_starts != nullptr; }
  Index row_start(Index row) const { return is_sparse() ? row_starts[row] : row * columns; }
  double stored_per_row() const { return static_cast<double>(row_start(rows)) / static_cast<double>(rows); }
  double bytes() const {
    return static_cast<double>(row_start(rows)) * ((singles != nullptr ? 4 : 8) + (is_sparse() ? 4 : 0));
  }

  // Calls visit(values) with a span of the row's stored values, in their own precision.
  template <typename Visit>
  void with_row(Index row, const Visit& visit) const {
    const Index start = row_start(row);
    const Index count = row_start(row + 1) - start;
    if (singles != nullptr) {
      visit(Span<const float>(singles + start, count));
    } else {
      visit(Span<const double>(doubles + start, count));
    }
  }

  // Calls visit(column, value) in ascending order of column.
  template <typename Visit>
  void for_each_nonzero(Index row, const Visit& visit) const {
    const auto visit_with = [&](const auto& column_of) {
      with_row(row, [&](auto values) {
        for (int k = 0; k < values.size(); ++k) {
          if (values[k] != 0) visit(column_of(k), static_cast<double>(values[k]));
        }
      });
    };
    // As one loop, it is vectorised with a masked load through the null pointer, which processors do very slowly.
    if (!is_sparse()) return visit_with([](int k) { return k; });
    visit_with([columns = indices + row_starts[row]](int k) { return columns[k]; });
  }
};

// Column columns[k] is read as (x - shift[k]) * factor[k], and any other as it is.
struct Scaling {
  Span<const int> columns;
  Span<const double> shift;
  Span<const double> factor;
};

struct KernelData {
  Matrix rows;
  Kernel kernel;
  Scaling scaling;
};

// Some rows of a data set, in an order of their own.
struct RowSet {
  KernelData data;
  Span<const int> rows;

  Index size() const { return rows.size(); }
  // An estimate of the memory that the rows take once they are packed.
  double packed_bytes() const {
    if (data.kernel.is_precomputed()) return 0;
    // A sparse value may be stored as a posting, or among the zeros of a dense column.
    const double per_value = data.rows.is_sparse() ? 48 : sizeof(double);
    return per_value * data.rows.stored_per_row() * static_cast<double>(size());
  }
};

}  // namespace widemargin
