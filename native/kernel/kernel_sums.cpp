#include "kernel/kernel_sums.h"

#include <algorithm>

namespace widemargin {

Index sources_per_pack(const FeatureSpace& space) {
  constexpr Index kValuesPerPack = Index{1} << 19;
  constexpr Index kUnit = Panels<float>::kWidth;
  constexpr Index kMostSources = 1024;
  return std::clamp(round_up(kValuesPerPack / (space.panel_slots() + 1), kUnit), kUnit, kMostSources);
}

template <typename T>
void KernelSums<T>::add(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) {
  const Index pack_size = sources_per_pack(points_.space());
  for (Index start = 0; start < sources.size() && !targets.empty(); start += pack_size) {
    panels_.pack(points_, sources.slice(start, pack_size), team_);
    T* packed_weights = scratch(weights_, panels_.padded_size());
    for (Index s = 0; s < panels_.padded_size(); ++s) {
      packed_weights[s] = s < panels_.size() ? static_cast<T>(weights[start + s]) : 0;
    }
    const double work = points_.space().operations_per_value() * static_cast<double>(targets.size() * panels_.size());
    team_.for_work(work).for_ranges(targets.size(), kTargetsPerCall, [&](Index first, Index count, int id) {
      TileWorker<T>& worker = workers_[id];
      worker.tiles.add_weighted(points_.fetch(targets.slice(first, count), worker.targets), panels_, packed_weights,
                                sums + first);
    });
  }
}

template class KernelSums<float>;
template class KernelSums<double>;

}  // namespace widemargin
