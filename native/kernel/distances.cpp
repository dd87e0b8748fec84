#include "kernel/distances.h"

#include <algorithm>

#include "kernel/kernel_sums.h"

namespace widemargin {

void measure_distances(const KernelData& data, Span<const int> rows, float* exponents, const Team& team) {
  constexpr Index kMostSources = 256;
  const FeatureSpace space(data, rows, team);
  Points<float> points(space, data.rows);
  points.keep(team);
  const Index size = data.rows.rows;
  const Index stride = distance_stride(size);
  const std::vector<int> numbers = consecutive(0, size);
  const Span<const int> all = numbers;
  const Index pack_size = std::min(sources_per_pack(space), kMostSources);
  std::vector<TileWorker<float>> workers = tile_workers<float>(team);
  Panels<float> sources;
  for (Index start = 0; start < size; start += pack_size) {
    sources.pack(points, all.slice(start, pack_size), team);
    const Index width = sources.padded_size();
    const Index end = start + sources.size();
    team.for_ranges(size - start, kTargetsPerCall, [&](Index offset, Index count, int id) {
      TileWorker<float>& worker = workers[id];
      const Index first = start + offset;
      float* block = scratch(worker.values, count * width);
      worker.tiles.store_exponents(points.fetch(all.slice(first, count), worker.targets), sources, block, width);
      for (Index t = 0; t < count; ++t) {
        std::copy_n(block + t * width, sources.size(), exponents + (first + t) * stride + start);
      }
      // The pack's own square is already whole.
      for (Index s = 0; s < sources.size(); ++s) {
        float* mirror = exponents + (start + s) * stride;
        for (Index row = std::max(first, end); row < first + count; ++row)
          mirror[row] = block[(row - first) * width + s];
      }
    });
  }
}

}  // namespace widemargin
