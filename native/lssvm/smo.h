// SMO for the least-squares SVM, choosing each pair by its gain in the dual objective (Bo, Jiao and Wang, 2007).
//
// With F = y - H a, moving t from a[i] to a[j] gains most at t = (F[j] - F[i]) / h, where h = H[i][i] + H[j][j] -
// 2 H[i][j], and then gains (F[j] - F[i])^2 / 2h. The first of the pair has the largest |F|, and the second the largest
// gain with it. Without an intercept there is no equality, and a step moves the one variable that gains most.
#pragma once

#include <functional>
#include <vector>

#include "kernel/kernel_block.h"
#include "kernel/row_cache.h"
#include "linalg/conjugate_gradients.h"
#include "lssvm/system.h"

namespace widemargin::lssvm {

// Its cache of kernel rows serves all the targets of a system.
class Smo {
 public:
  // Is told the violation and the steps taken, every so often.
  using Watcher = std::function<void(double violation, std::int64_t steps)>;

  Smo(DataSet& kernel, const System& system, const Settings& settings, const Team& team);

  // Improves `coefficients`, at which F is `residuals`, until the violation is at most `tolerance`.
  CgResult improve(const double* residuals, double* coefficients, double tolerance, std::int64_t max_steps,
                   const Watcher& watcher);

 private:
  struct Extremes {
    Index lowest;
    Index highest;
  };

  const double* row(Index i);
  Extremes update(double step, const double* added, const double* subtracted);
  Index best_partner(Index i, const double* row_i);
  Index best_single();
  double pair_step(Extremes& extremes, double* coefficients);
  double single_step(Extremes& extremes, double* coefficients);
  // Vectors run on to a whole number of registers with copies of their first entry, which never win a search.
  void pad(double* values) const { std::fill(values + system_.size(), values + padded_size_, values[0]); }

  System system_;
  Settings settings_;
  Team team_;
  Index padded_size_;
  KernelBlock<double> block_;
  std::vector<TileWorker<double>> workers_ = tile_workers<double>(team_);
  RowCache<double> cache_;
  // Of H.
  std::vector<double> diagonal_;
  Buffer<double> residuals_;
  Buffer<double> gains_;
};

}  // namespace widemargin::lssvm
