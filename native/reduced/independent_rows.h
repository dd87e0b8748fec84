// Incomplete Cholesky factorisation without pivoting (Abe, 2008): a row is kept if those kept before it leave more than
// a threshold of its own kernel value unexplained.
#pragma once

#include "nystrom/center_selection.h"

namespace widemargin {

// Rows are tested against the earlier ones in blocks of this many, side by side.
constexpr Index kIndependenceBlock = 240;

// It stops at `count` rows.
Selection select_independent(const RowSet& pool, Index count, double threshold, const Team& team);

}  // namespace widemargin
