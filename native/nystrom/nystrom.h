// The sums behind a fixed-size LS-SVM (Suykens and others, 2002), over rows that are seen a block at a time.
//
// With q(x) the kernel values between x and the centers, and L L' the centers' own kernel matrix, the Nystrom features
// are L^-1 q(x). Summing their products, and not those of q(x), doubles the work but keeps the condition number from
// being squared. Triangles are packed by rows.
#pragma once

#include "kernel/kernel_block.h"
#include "linalg/packed_triangle.h"
#include "linalg/symmetric_matrix.h"

namespace widemargin {

// Rows with a weight and `outputs` targets each.
struct RowBatch {
  Matrix matrix;
  Span<const int> rows;
  Span<const double> weights;
  // The one target itself, or with a codebook the number of the codebook's row that holds the targets.
  Span<const double> targets;
  Span<const double> codebook;
  Index outputs = 0;

  double target(Index k, Index output) const {
    return codebook.empty() ? targets[k] : codebook[static_cast<Index>(targets[k]) * outputs + output];
  }
};

// The centers' own kernel matrix plus `kernel_offset`.
SymmetricMatrix center_kernel(const RowSet& centers, double kernel_offset, const Team& team);
// Writes the centers' own kernel matrix plus `kernel_offset` as a triangle.
void write_center_kernel(const RowSet& centers, double kernel_offset, double* triangle, const Team& team);

// Writes the triangle L^-1, for the kernel plus `kernel_offset`.
void invert_center_factor(const RowSet& centers, double kernel_offset, double* whitening, const Team& team);

// Overwrites a triangle with its Cholesky factor, if it is positive definite.
bool factor_triangle(Index size, double* triangle, const Team& team);

// Adds weight * p p' to the triangle `gram` for each row, where p is its features, a one, and its targets. Returns the
// number of rows added: all, unless time ran out. If `whitening` is null, the features are q(x) itself.
Index add_feature_gram(const RowSet& centers, const double* whitening, const RowBatch& batch, double* gram,
                       const Team& team);

// For each output, with e = [q(x), 1] . coefficients - target, adds weight * e * [q(x), 1, e] to its row of `sums`. A
// batch without targets has zeros. Returns false, and adds nothing, if time ran out.
bool add_residual_sums(const RowSet& centers, const double* coefficients, const RowBatch& batch, double* sums,
                       const Team& team);

// The most partial sums that the last call keeps.
constexpr Index kMostResidualParts = 32;

}  // namespace widemargin
