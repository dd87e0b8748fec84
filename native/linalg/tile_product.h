// The register kernel behind Gram sums, factorisations and triangular solves. Operands are parts of strips: row-major,
// kStrip wide.
#pragma once

#include <functional>

#include "linalg/symmetric_matrix.h"

namespace widemargin {

// Rows to take in one product: enough to hide loading the result, and few enough that a dozen operands stay in cache.
constexpr Index kDepth = 192;

// tile += sign * left' right, where both have `depth` rows.
void add_tile_product(const double* left, const double* right, Index depth, double sign, double* tile);
// tile -= left * right, all three being tiles.
void subtract_untransposed_product(const double* left, const double* right, double* tile);

// Where each strip of a matrix starts.
using StripFinder = std::function<const double*(Index strip)>;

// sums += sign * left' right, in the rows and columns from strip `first` on. The operands have `depth` rows.
void add_strip_products(const StripFinder& left, const StripFinder& right, Index depth, double sign, Index first,
                        SymmetricMatrix& sums, const Team& team);

}  // namespace widemargin
