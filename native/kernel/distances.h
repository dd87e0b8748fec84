// The distances between all rows of a data set, stored once for the fits of a search. They serve every gamma of a
// radial kernel, and every subset of the rows.
#pragma once

#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// Rows are padded to this many values, which is whole vectors at every instruction level.
constexpr Index kDistanceRowUnit = 16;

struct Distances {
  // The base-2 logarithms of the kernel values at `gamma`, row-major and symmetric to the last bit. Empty for none.
  Span<const float> exponents;
  double gamma = 1;
};

inline Index distance_stride(Index rows) { return round_up(rows, kDistanceRowUnit); }

// Fills the exponents of all rows of `data`, to be most exact among `rows`. The padding is left as it is.
void measure_distances(const KernelData& data, Span<const int> rows, float* exponents, const Team& team);

}  // namespace widemargin
