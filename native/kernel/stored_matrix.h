// A radial kernel matrix that is read from stored distances, at the cost of one exponential a value.
#pragma once

#include "kernel/kernel_matrix.h"

namespace widemargin {

// The data set must have distances, and `rows` must outlive the matrix.
std::unique_ptr<KernelMatrix<float>> make_stored_matrix(const DataSet& data, Span<const int> rows, const Team& team);

}  // namespace widemargin
