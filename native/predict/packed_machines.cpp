#include "predict/packed_machines.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "kernel/data_set.h"
#include "kernel/kernel_sums.h"

namespace widemargin {
namespace {

constexpr Index kTargetsPerProduct = 8;

// products[t] = sum over s of kernel[t][s] * weights[s], for one vector of machines.
template <typename T>
std::array<Vec<T>, kTargetsPerProduct> weigh(const T* kernel, Index kernel_stride, Index centers, const T* weights,
                                             Index weight_stride) {
  using V = Vec<T>;
  std::array<V, kTargetsPerProduct> products{};
  for (Index s = 0; s < centers; ++s) {
    const V weight = V::load(weights + s * weight_stride);
    WIDEMARGIN_UNROLL
    for (Index t = 0; t < kTargetsPerProduct; ++t) {
      products[t] = multiply_add(V::all(kernel[t * kernel_stride + s]), weight, products[t]);
    }
  }
  return products;
}

struct Use {
  int machine;
  double weight;
};

template <typename T>
class Machines final : public PackedMachines {
 public:
  Machines(const RowSet& centers, const Matrix& coefficients, Span<const double> intercepts, const Team& team);

  Index machines() const override { return length(intercepts_); }
  Index bytes() const override;
  void decide(const Matrix& rows, double* values, const Team& team) const override;

 private:
  using V = Vec<T>;

  // Neighbouring centers, with the machines that use any of them. One-vs-one centers come class by class, so a
  // segment meets few of the machines.
  struct Segment {
    Panels<T> centers;
    std::vector<int> machines;
    // Centers x padded machines; or with one machine, the padded centers.
    Buffer<T> weights;

    bool is_fused() const { return machines.size() == 1; }
  };

  static Index segment_end(const std::vector<std::vector<Use>>& uses, Index first, Index most);
  static void fill_weights(Segment& segment, Span<const std::vector<Use>> uses);
  void add_segment(const Segment& segment, Span<const Point<T>> targets, TileWorker<T>& worker, double* values) const;

  FeatureSpace space_;
  std::vector<double> intercepts_;
  std::vector<Segment> segments_;
};

template <typename T>
Machines<T>::Machines(const RowSet& centers, const Matrix& coefficients, Span<const double> intercepts,
                      const Team& team)
    : space_(centers.data, centers.rows, team), intercepts_(intercepts.begin(), intercepts.end()) {
  // Stored kernel values should stay in cache until they are weighed.
  constexpr Index kMostStoredCenters = 256;
  std::vector<std::vector<Use>> uses(centers.size());
  for (int machine = 0; machine < coefficients.rows; ++machine) {
    team.job().throw_if_cancelled();
    coefficients.for_each_nonzero(machine,
                                  [&](int center, double weight) { uses[center].push_back({machine, weight}); });
  }
  const Points<T> points(space_, centers.data.rows);
  std::vector<int> order = consecutive(0, length(uses));
  if (std::is_same_v<T, float> && machines() == 1) {
    order = evenly_mixed(length(uses));
    std::vector<std::vector<Use>> mixed;
    mixed.reserve(uses.size());
    for (const int center : order) mixed.push_back(std::move(uses[center]));
    uses.swap(mixed);
  }
  for (int& center : order) center = centers.rows[center];
  const Index most = machines() == 1 ? sources_per_pack(space_) : kMostStoredCenters;
  for (Index first = 0; first < length(uses);) {
    const Index count = segment_end(uses, first, most) - first;
    Segment& segment = segments_.emplace_back();
    segment.centers.pack(points, {&order[first], count}, team);
    fill_weights(segment, {&uses[first], count});
    first += count;
  }
}

// A segment takes whole panels for as long as they bring few new machines.
template <typename T>
Index Machines<T>::segment_end(const std::vector<std::vector<Use>>& uses, Index first, Index most) {
  constexpr Index kStep = Panels<T>::kWidth;
  KeyNumbers machines;
  Index allowed = 0;
  Index end = first;
  while (end < std::min(length(uses), first + most)) {
    const Index next = std::min(end + kStep, length(uses));
    for (Index center = end; center < next; ++center) {
      for (const Use& use : uses[center]) machines.insert(use.machine);
    }
    if (end == first) allowed = round_up(machines.size() + machines.size() / 4, V::kLanes);
    if (machines.size() > allowed) break;
    end = next;
  }
  return end;
}

template <typename T>
void Machines<T>::fill_weights(Segment& segment, Span<const std::vector<Use>> uses) {
  KeyNumbers places;
  for (const std::vector<Use>& center : uses) {
    for (const Use& use : center) {
      if (places.insert(use.machine) == length(segment.machines)) segment.machines.push_back(use.machine);
    }
  }
  const Index stride = segment.is_fused() ? 1 : round_up(length(segment.machines), V::kLanes);
  segment.weights.resize(segment.centers.padded_size() * stride);
  std::fill(segment.weights.begin(), segment.weights.end(), 0);
  for (Index center = 0; center < uses.size(); ++center) {
    for (const Use& use : uses[center])
      segment.weights[center * stride + places.find(use.machine)] = static_cast<T>(use.weight);
  }
}

template <typename T>
Index Machines<T>::bytes() const {
  Index total = space_.bytes();
  for (const Segment& segment : segments_)
    total += segment.centers.bytes() + length(segment.weights) * Index{sizeof(T)};
  return total;
}

template <typename T>
void Machines<T>::decide(const Matrix& rows, double* values, const Team& team) const {
  const Points<T> points(space_, rows);
  std::vector<TileWorker<T>> workers = tile_workers<T>(team);
  team.for_ranges(rows.rows, kTargetsPerCall, [&](Index first, Index count, int id) {
    const auto targets = points.fetch(consecutive(first, count), workers[id].targets);
    double* block = values + first * machines();
    for (Index t = 0; t < count; ++t) std::copy(intercepts_.begin(), intercepts_.end(), block + t * machines());
    for (const Segment& segment : segments_) add_segment(segment, targets, workers[id], block);
  });
}

template <typename T>
void Machines<T>::add_segment(const Segment& segment, Span<const Point<T>> targets, TileWorker<T>& worker,
                              double* values) const {
  if (segment.is_fused()) {
    std::array<double, kTargetsPerCall> sums{};
    worker.tiles.add_weighted(targets, segment.centers, segment.weights.data(), sums.data());
    for (Index t = 0; t < targets.size(); ++t) values[t * machines() + segment.machines[0]] += sums[t];
    return;
  }
  const Index stride = segment.centers.padded_size();
  const Index padded_targets = round_up(targets.size(), kTargetsPerProduct);
  T* kernel = scratch(worker.values, padded_targets * stride);
  worker.tiles.store(targets, segment.centers, kernel, stride);
  std::fill(kernel + targets.size() * stride, kernel + padded_targets * stride, 0);

  const Index used = length(segment.machines);
  for (Index m = 0; m < used; m += V::kLanes) {
    for (Index first = 0; first < targets.size(); first += kTargetsPerProduct) {
      const auto products = weigh(kernel + first * stride, stride, segment.centers.size(), &segment.weights[m],
                                  round_up(used, V::kLanes));
      for (Index t = first; t < std::min(first + kTargetsPerProduct, targets.size()); ++t) {
        std::array<T, V::kLanes> lanes{};
        products[t - first].store(lanes.data());
        for (Index lane = 0; lane < std::min<Index>(V::kLanes, used - m); ++lane) {
          values[t * machines() + segment.machines[m + lane]] += lanes[lane];
        }
      }
    }
  }
}

bool suits_single_precision(const RowSet& centers, const Matrix& coefficients, const Team& team) {
  // Their products with kernel values must stay well within single precision's range.
  constexpr double kWidestScale = 1e15;
  const Span<const double> weights(coefficients.doubles, coefficients.row_start(coefficients.rows));
  double largest = 0;
  for (const double weight : weights) largest = std::max(largest, std::abs(weight));
  if (largest > kWidestScale || largest < 1 / kWidestScale) return false;
  return DataSet(centers.data, centers.rows, Precision::kSingle, team).suits_single_precision(centers.rows);
}

}  // namespace

std::unique_ptr<PackedMachines> pack_machines(const RowSet& centers, const Matrix& coefficients,
                                              Span<const double> intercepts, Precision precision, const Team& team) {
  if (precision == Precision::kSingle && suits_single_precision(centers, coefficients, team)) {
    return std::make_unique<Machines<float>>(centers, coefficients, intercepts, team);
  }
  return std::make_unique<Machines<double>>(centers, coefficients, intercepts, team);
}

}  // namespace widemargin
