#include "kernel/kernel_sums.h"

#include <algorithm>
#include <numeric>

#include "linalg/vectors.h"

namespace widemargin {

std::vector<int> evenly_mixed(Index count) {
  constexpr double kGoldenSection = 0.618;
  auto step = static_cast<Index>(kGoldenSection * static_cast<double>(count));
  while (std::gcd(step, count) != 1) ++step;
  std::vector<int> order(count);
  for (Index k = 1; k < count; ++k) order[k] = static_cast<int>((order[k - 1] + step) % count);
  return order;
}

Index sources_per_pack(const FeatureSpace& space) {
  constexpr Index kValuesPerPack = Index{1} << 19;
  constexpr Index kUnit = Panels<float>::kWidth;
  return std::clamp(round_up(kValuesPerPack / (space.panel_slots() + 1), kUnit), kUnit, KernelBlock<float>::kSegment);
}

template <typename T>
void KernelSums<T>::add(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) {
  const Index pack_size = sources_per_pack(points_.space());
  if (sources.empty() || targets.empty()) return;
  const std::vector<int> order = evenly_mixed(sources.size());
  for (Index start = 0; start < sources.size(); start += pack_size) {
    packed_rows_.resize(std::min(pack_size, sources.size() - start));
    weights_.resize(round_up(length(packed_rows_), Vec<T>::kLanes));
    std::fill(weights_.begin(), weights_.end(), T{0});
    for (Index s = 0; s < length(packed_rows_); ++s) {
      packed_rows_[s] = sources[order[start + s]];
      weights_[s] = static_cast<T>(weights[order[start + s]]);
    }
    block_.pack(packed_rows_, team_);
    const double work = points_.space().operations_per_value() * static_cast<double>(targets.size() * block_.size());
    team_.for_work(work).for_ranges(targets.size(), kTargetsPerCall, [&](Index first, Index count, int id) {
      block_.add_product(targets.slice(first, count), weights_.data(), workers_[id], sums + first);
    });
  }
}

template class KernelSums<float>;
template class KernelSums<double>;

void multiply_kernel(DataSet& data, Span<const int> rows, Span<const int> columns, const double* vectors, Index count,
                     double* products, bool interruptible, const Team& team) {
  constexpr Index kColumnsAtOnce = 512;
  KernelBlock<double> block(data);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  Buffer<double> weights;
  const auto add_products = [&](Index first, Index size, int id) {
    if (interruptible && team.job().out_of_grace()) throw OutOfTime();
    const Span<const int> part = rows.slice(first, size);
    if (count == 1 && !data.is_precomputed())
      return block.add_product(part, weights.data(), workers[id], products + first);
    double* values = scratch(workers[id].values, size * kColumnsAtOnce);
    block.fill(part, workers[id], values, kColumnsAtOnce);
    for (Index t = 0; t < size; ++t) {
      for (Index v = 0; v < count; ++v) {
        products[v * rows.size() + first + t] +=
            inner_product(values + t * kColumnsAtOnce, &weights[v * kColumnsAtOnce], block.size());
      }
    }
  };

  std::fill_n(products, count * rows.size(), 0.0);
  for (Index start = 0; start < columns.size(); start += kColumnsAtOnce) {
    block.pack(columns.slice(start, kColumnsAtOnce), team);
    weights.assign(count * kColumnsAtOnce, 0.0);
    for (Index v = 0; v < count; ++v) {
      std::copy_n(vectors + v * columns.size() + start, block.size(), &weights[v * kColumnsAtOnce]);
    }
    const double work = (data.operations_per_value() + count) * static_cast<double>(rows.size() * block.size());
    team.for_work(work).for_ranges(rows.size(), kTargetsPerCall, add_products);
  }
}

}  // namespace widemargin
