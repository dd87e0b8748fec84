// Kernel values between a few target points and packed sources, on one thread.
//
// A value's bits depend on its two rows alone, and a target's sum on the order of the sources alone: never on which
// targets go together. That is what makes results independent of threads, batches and caching.
#pragma once

#include "kernel/panels.h"

namespace widemargin {

// A good number of targets for one call: enough to reuse each panel, and few enough to stay in cache.
constexpr Index kTargetsPerCall = 96;

template <typename T>
class Tiles {
 public:
  explicit Tiles(const Job& job) : job_(&job) {}

  // values[t * stride + s] = k(targets[t], sources[s]), for s below sources.padded_size().
  void store(Span<const Point<T>> targets, const Panels<T>& sources, T* values, Index stride);
  // As `store`, but it writes the base-2 logarithms of a radial kernel's values.
  void store_exponents(Span<const Point<T>> targets, const Panels<T>& sources, T* exponents, Index stride);
  // sums[t] += sum over s of weights[s] * k(targets[t], sources[s]). No kernel value leaves the registers.
  void add_weighted(Span<const Point<T>> targets, const Panels<T>& sources, const T* weights, double* sums);

 private:
  const Job* job_;
  Buffer<T> cold_sums_;
  Buffer<T> lane_sums_;
};

// All that one thread needs to go from row numbers to kernel values.
template <typename T>
struct alignas(64) TileWorker {
  explicit TileWorker(const Job& job) : tiles(job) {}

  Tiles<T> tiles;
  PointScratch<T> targets;
  Buffer<T> values;
};

template <typename T>
std::vector<TileWorker<T>> tile_workers(const Team& team) {
  return std::vector<TileWorker<T>>(team.width(), TileWorker<T>(team.job()));
}

}  // namespace widemargin
