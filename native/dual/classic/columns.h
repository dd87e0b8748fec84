// Whole columns of the kernel matrix, one at a time, in double precision and behind a cache.
#pragma once

#include <vector>

#include "dual/hessian.h"
#include "kernel/kernel_block.h"
#include "kernel/row_cache.h"

namespace widemargin {

// Columns and their entries go by variable. They hold the kernel alone, with no offset or shift.
class Columns {
 public:
  Columns(Hessian& hessian, const DualProblem& problem);

  // The two latest columns stay valid.
  const double* column(int variable);
  Span<const double> diagonal() const { return diagonal_; }

 private:
  void read_diagonal();
  void pack_parts();
  const KernelBlock<double>& packed(Index part, int worker);
  void compute(int place, double* values);
  void spread_to_variables(double* values) const;

  Hessian& hessian_;
  RowCache<double> cache_;
  std::vector<double> diagonal_;
  // All places, if the matrix is precomputed or coupled and so must be read through the Hessian. Otherwise empty.
  std::vector<int> places_;
  Index part_size_ = 0;
  // The rows of the leading parts stay packed, as far as the budget lends. Others are packed again for each column.
  MemoryLoan loan_;
  std::vector<KernelBlock<double>> kept_;
  std::vector<KernelBlock<double>> repacked_;
  std::vector<TileWorker<double>> workers_;
};

}  // namespace widemargin
