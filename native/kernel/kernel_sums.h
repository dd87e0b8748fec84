// Products of kernel matrices with a vector, with no matrix stored.
#pragma once

#include "kernel/tiles.h"

namespace widemargin {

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
  Panels<T> panels_;
  Buffer<T> weights_;
};

}  // namespace widemargin
