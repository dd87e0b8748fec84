// The kernel matrix of some rows of a data set, as solvers see it: products with a vector, and one square block.
// Rows are named by their place in that list.
#pragma once

#include <memory>

#include "kernel/data_set.h"

namespace widemargin {

class KernelProducts {
 public:
  virtual ~KernelProducts() = default;

  // sums[t] += sum over s of weights[s] * K[targets[t]][sources[s]].
  virtual void multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) = 0;
  // As `multiply`, for distinct sources that are likely to come again.
  virtual void multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                                  double* sums) {
    multiply(sources, weights, targets, sums);
  }
  // If so, recurring products cost the same for any number of targets.
  virtual bool caches_rows() const { return false; }
};

template <typename T>
class KernelMatrix : public KernelProducts {
 public:
  // Starts on the block of these members, which may repeat. Returns its diagonal. That and the block's rows are padded
  // to whole vectors, and last until the next block.
  virtual const T* open_block(Span<const int> members) = 0;
  // Announces, by their numbers in the block, rows that will be asked for. Making them together is cheaper.
  virtual void expect_rows(Span<const int> /*members*/) {}
  // Each row may be asked for once, and then changed.
  virtual T* block_row(Index member) = 0;
};

// With fewer stored values in a data row, a kernel value is computed about as fast as it is kept and read back.
constexpr double kLeastCachedValues = 80;

// Whether keeping rows beats recomputing them. It depends only on the data's shape and the configured budget.
bool should_cache_rows(const DataSet& data, Index rows, const Job& job);

// `rows` must outlive the matrix. A precomputed kernel comes in double precision only.
template <typename T>
std::unique_ptr<KernelMatrix<T>> make_kernel_matrix(DataSet& data, Span<const int> rows, const Team& team);

}  // namespace widemargin
