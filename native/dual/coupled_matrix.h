// The kernel matrix of variables that act on several functions at once: (k(row i, row j) + offset) times p[i]'p[j],
// where p[i] is +1 at the function that variable i raises and -1 at the one that it lowers.
#pragma once

#include <memory>
#include <vector>

#include "dual/problem.h"
#include "kernel/kernel_matrix.h"

namespace widemargin {

// Its rows are the variables. `places` has each one's row in `plain`. It and `coupling` must outlive the matrix.
template <typename T>
std::unique_ptr<KernelMatrix<T>> make_coupled_matrix(std::unique_ptr<KernelMatrix<T>> plain, Span<const int> places,
                                                     const Coupling& coupling);

}  // namespace widemargin
