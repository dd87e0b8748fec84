// Products of kernel matrices with a vector, with no matrix stored.
#pragma once

#include "kernel/kernel_block.h"

namespace widemargin {

// The numbers below `count`, with neighbours far apart. Sources come class by class, with weights of one sign. Summed
// in that order, their partial sums and so their rounding errors would grow far beyond the total.
std::vector<int> evenly_mixed(Index count);

// Sources to pack at a time: few enough that the panels stay in cache and single-precision sums stay short.
Index sources_per_pack(const FeatureSpace& space);

template <typename T>
class KernelSums {
 public:
  KernelSums(const Points<T>& points, const Team& team) : points_(points), team_(team) {}

  // sums[t] += sum over s of weights[s] * k(targets[t], sources[s]). Both lists hold row numbers.
  void add(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums);

 private:
  const Points<T>& points_;
  Team team_;
  std::vector<TileWorker<T>> workers_ = tile_workers<T>(team_);
  std::vector<int> packed_rows_;
  KernelBlock<T> block_{points_};
  Buffer<T> weights_;
};

// For each of `count` vectors over `columns`, sets a vector over `rows` to the kernel matrix times it. If
// `interruptible`, it throws OutOfTime once the job's grace is spent.
void multiply_kernel(DataSet& data, Span<const int> rows, Span<const int> columns, const double* vectors, Index count,
                     double* products, bool interruptible, const Team& team);

}  // namespace widemargin
