// Orthogonal least squares over the columns of a stored kernel matrix: each step adds the column that lowers the
// squared error most once all weights are refitted. This is the selection of FLSA (Xia and others, 2013), and after a
// constant that of Abe's discriminant criterion (2008).
//
// Only the chosen columns are orthogonalised. The others are followed by their remaining squared norms and their
// products with the residuals, which takes one product with the matrix for each step.
#pragma once

#include "nystrom/nystrom.h"
#include "reduced/nested_fits.h"

namespace widemargin {

// src/backend/problems/subsets.ts describes the fields.
struct OrthogonalRule {
  Index count = 0;
  double kernel_offset = 0;
  bool constant_first = false;
  double least_square_share = 0;
  double least_mean_square = 0;
  double least_gain_share = 0;
};

// The candidates are the batch's own rows, in its order.
NestedFits select_orthogonally(const RowSet& candidates, const RowBatch& batch, const OrthogonalRule& rule,
                               const Team& team);

}  // namespace widemargin
