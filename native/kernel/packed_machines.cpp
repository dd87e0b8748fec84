#include "kernel/packed_machines.h"

#include <algorithm>
#include <array>

#include "kernel/kernel_sums.h"

namespace widemargin {
namespace {

using V = Vec<double>;
constexpr Index kTargetsPerProduct = 8;

// products[t] = sum over s of kernel[t][s] * weights[s], for one vector of machines.
std::array<V, kTargetsPerProduct> weigh(const double* kernel, Index kernel_stride, Index centres, const double* weights,
                                        Index weight_stride) {
  std::array<V, kTargetsPerProduct> products{};
  for (Index s = 0; s < centres; ++s) {
    const V weight = V::load(weights + s * weight_stride);
    WIDEMARGIN_UNROLL
    for (Index t = 0; t < kTargetsPerProduct; ++t) {
      products[t] = multiply_add(V::all(kernel[t * kernel_stride + s]), weight, products[t]);
    }
  }
  return products;
}

}  // namespace

PackedMachines::PackedMachines(const KernelData& centres, const Matrix& coefficients, Span<const double> intercepts,
                               const Team& team)
    : space_(centres, consecutive(0, centres.rows.rows), team), intercepts_(intercepts.begin(), intercepts.end()) {
  // Stored kernel values should stay in cache until they are weighed.
  constexpr Index kMostStoredCentres = 256;
  std::vector<std::vector<Use>> uses(centres.rows.rows);
  for (int machine = 0; machine < coefficients.rows; ++machine) {
    team.job().throw_if_cancelled();
    coefficients.for_each_nonzero(machine,
                                  [&](int centre, double weight) { uses[centre].push_back({machine, weight}); });
  }
  const Points<double> points(space_, centres.rows);
  const Index most = machines() == 1 ? sources_per_pack(space_) : kMostStoredCentres;
  for (Index first = 0; first < length(uses);) {
    const Index count = segment_end(uses, first, most) - first;
    Segment& segment = segments_.emplace_back();
    segment.centres.pack(points, consecutive(first, count), team);
    fill_weights(segment, {&uses[first], count});
    first += count;
  }
}

// A segment takes whole panels for as long as they bring few new machines.
Index PackedMachines::segment_end(const std::vector<std::vector<Use>>& uses, Index first, Index most) {
  constexpr Index kStep = Panels<double>::kWidth;
  KeyNumbers machines;
  Index allowed = 0;
  Index end = first;
  while (end < std::min(length(uses), first + most)) {
    const Index next = std::min(end + kStep, length(uses));
    for (Index centre = end; centre < next; ++centre) {
      for (const Use& use : uses[centre]) machines.insert(use.machine);
    }
    if (end == first) allowed = round_up(machines.size() + machines.size() / 4, V::kLanes);
    if (machines.size() > allowed) break;
    end = next;
  }
  return end;
}

void PackedMachines::fill_weights(Segment& segment, Span<const std::vector<Use>> uses) {
  KeyNumbers places;
  for (const std::vector<Use>& centre : uses) {
    for (const Use& use : centre) {
      if (places.insert(use.machine) == length(segment.machines)) segment.machines.push_back(use.machine);
    }
  }
  const Index stride = segment.is_fused() ? 1 : round_up(length(segment.machines), V::kLanes);
  segment.weights.resize(segment.centres.padded_size() * stride);
  std::fill(segment.weights.begin(), segment.weights.end(), 0);
  for (Index centre = 0; centre < uses.size(); ++centre) {
    for (const Use& use : uses[centre]) segment.weights[centre * stride + places.find(use.machine)] = use.weight;
  }
}

Index PackedMachines::bytes() const {
  Index total = space_.bytes();
  for (const Segment& segment : segments_) total += segment.centres.bytes() + length(segment.weights) * 8;
  return total;
}

void PackedMachines::decide(const Matrix& rows, double* values, const Team& team) const {
  const Points<double> points(space_, rows);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  team.for_ranges(rows.rows, kTargetsPerCall, [&](Index first, Index count, int id) {
    const auto targets = points.fetch(consecutive(first, count), workers[id].targets);
    double* block = values + first * machines();
    for (Index t = 0; t < count; ++t) std::copy(intercepts_.begin(), intercepts_.end(), block + t * machines());
    for (const Segment& segment : segments_) add_segment(segment, targets, workers[id], block);
  });
}

void PackedMachines::add_segment(const Segment& segment, Span<const Point<double>> targets, TileWorker<double>& worker,
                                 double* values) const {
  if (segment.is_fused()) {
    std::array<double, kTargetsPerCall> sums{};
    worker.tiles.add_weighted(targets, segment.centres, segment.weights.data(), sums.data());
    for (Index t = 0; t < targets.size(); ++t) values[t * machines() + segment.machines[0]] += sums[t];
    return;
  }
  const Index stride = segment.centres.padded_size();
  const Index padded_targets = round_up(targets.size(), kTargetsPerProduct);
  double* kernel = scratch(worker.values, padded_targets * stride);
  worker.tiles.store(targets, segment.centres, kernel, stride);
  std::fill(kernel + targets.size() * stride, kernel + padded_targets * stride, 0);

  const Index used = length(segment.machines);
  for (Index m = 0; m < used; m += V::kLanes) {
    for (Index first = 0; first < targets.size(); first += kTargetsPerProduct) {
      const auto products = weigh(kernel + first * stride, stride, segment.centres.size(), &segment.weights[m],
                                  round_up(used, V::kLanes));
      for (Index t = first; t < std::min(first + kTargetsPerProduct, targets.size()); ++t) {
        std::array<double, V::kLanes> lanes{};
        products[t - first].store(lanes.data());
        for (Index lane = 0; lane < std::min<Index>(V::kLanes, used - m); ++lane) {
          values[t * machines() + segment.machines[m + lane]] += lanes[lane];
        }
      }
    }
  }
}

}  // namespace widemargin
