#include "predict/sparse_machines.h"

#include <algorithm>
#include <array>
#include <vector>

#include "kernel/data_set.h"
#include "kernel/tiles.h"

namespace widemargin {
namespace {

using V = Vec<double>;

// The most values in each of a thread's tables, unless one row needs more.
constexpr Index kMostTableValues = Index{1} << 21;
// Rows that share one reading of the coefficients, each in a vector lane.
constexpr Index kGroupRows = Index{2} * V::kLanes;

template <typename T>
class Centers final : public PackedCenters {
 public:
  Centers(const RowSet& centers, const Team& team) : space_(centers.data, centers.rows, team) {
    panels_.pack(Points<T>(space_, centers.data.rows), centers.rows, team);
  }

  Index bytes() const override { return space_.bytes() + panels_.bytes(); }

  void visit_kernel(const Matrix& rows, const Team& team, const Visit& visit) const override {
    const Index stride = panels_.padded_size();
    const Index most = std::clamp<Index>(kMostTableValues / stride, 1, kTargetsPerCall);
    const Index grain = divide_up(rows.rows, round_up(divide_up(rows.rows, most), team.width()));
    const Points<T> points(space_, rows);
    std::vector<TileWorker<T>> workers = tile_workers<T>(team);
    std::vector<Buffer<double>> widened(team.width());
    team.for_ranges(rows.rows, std::min(most, grain > kGroupRows ? round_up(grain, kGroupRows) : grain),
                    [&](Index first, Index count, int id) {
                      T* kernel = scratch(workers[id].values, count * stride);
                      workers[id].tiles.store(points.fetch(consecutive(first, count), workers[id].targets), panels_,
                                              kernel, stride);
                      if constexpr (std::is_same_v<T, double>) {
                        visit(first, count, kernel, stride, id);
                      } else {
                        const Index group = std::min(count, kGroupRows);
                        for (Index t = 0; t < count; t += group) {
                          const Index size = std::min(group, count - t);
                          std::copy_n(kernel + t * stride, size * stride, scratch(widened[id], group * stride));
                          visit(first + t, size, widened[id].data(), stride, id);
                        }
                      }
                    });
  }

 private:
  FeatureSpace space_;
  Panels<T> panels_;
};

// One value for each row of a group.
struct Group {
  V low;
  V high;

  friend WIDEMARGIN_INLINE Group operator+(Group a, Group b) { return {a.low + b.low, a.high + b.high}; }
};

// The one order in which a machine's terms are summed, for a row or a group. Four sums hide each other's latency.
template <typename Sum, typename AddTerm>
WIDEMARGIN_INLINE Sum sum_terms(const Matrix& coefficients, Index machine, Sum zero, const AddTerm& add_term) {
  std::array<Sum, 4> sums{zero, zero, zero, zero};
  Index k = coefficients.row_starts[machine];
  const Index end = coefficients.row_starts[machine + 1];
  for (; k + 4 <= end; k += 4) {
    WIDEMARGIN_UNROLL
    for (Index j = 0; j < 4; ++j) sums[j] = add_term(coefficients.doubles[k + j], coefficients.indices[k + j], sums[j]);
  }
  for (; k < end; ++k) sums[0] = add_term(coefficients.doubles[k], coefficients.indices[k], sums[0]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

double value_of(const SparseMachines& machines, Index machine, const double* kernel) {
  const auto add_term = [&](double weight, Index center, double sum) {
    return multiply_add(weight, kernel[center], sum);
  };
  return sum_terms(machines.coefficients, machine, 0.0, add_term) + machines.intercepts[machine];
}

// Writes the values of all machines for at most a group of rows. `stride` is that of `kernel`.
void write_values(const SparseMachines& machines, const double* kernel, Index count, Index stride, double* values,
                  Index value_stride, Buffer<double>& by_center) {
  if (count == 1) {
    for (Index m = 0; m < machines.intercepts.size(); ++m) values[m] = value_of(machines, m, kernel);
    return;
  }
  double* table = scratch(by_center, stride * kGroupRows);
  for (Index center = 0; center < stride; center += V::kLanes) {
    for (Index lane = 0; lane < kGroupRows; lane += V::kLanes) {
      transpose_square([&](int t) { return kernel + std::min(lane + t, count - 1) * stride + center; },
                       table + center * kGroupRows + lane, kGroupRows);
    }
  }
  const auto add_term = [table](double weight, Index center, Group sum) {
    const double* own = table + center * kGroupRows;
    return Group{multiply_add(V::all(weight), V::load(own), sum.low),
                 multiply_add(V::all(weight), V::load(own + V::kLanes), sum.high)};
  };
  for (Index m = 0; m < machines.intercepts.size(); ++m) {
    const Group sums = sum_terms(machines.coefficients, m, Group{V::all(0), V::all(0)}, add_term);
    std::array<double, kGroupRows> lanes{};
    sums.low.store(lanes.data());
    sums.high.store(lanes.data() + V::kLanes);
    for (Index t = 0; t < count; ++t) values[t * value_stride + m] = lanes[t] + machines.intercepts[m];
  }
}

}  // namespace

std::unique_ptr<PackedCenters> pack_centers(const RowSet& centers, Precision precision, const Team& team) {
  if (precision == Precision::kSingle &&
      DataSet(centers.data, centers.rows, Precision::kSingle, team).suits_single_precision(centers.rows)) {
    return std::make_unique<Centers<float>>(centers, team);
  }
  return std::make_unique<Centers<double>>(centers, team);
}

void SparseMachines::decide(const Matrix& rows, double* values, const Team& team) const {
  const Index machines = intercepts.size();
  std::vector<Buffer<double>> by_center(team.width());
  centers->visit_kernel(rows, team, [&](Index first, Index count, const double* kernel, Index stride, int worker) {
    for (Index t = 0; t < count; t += kGroupRows) {
      team.job().throw_if_cancelled();
      write_values(*this, kernel + t * stride, std::min(kGroupRows, count - t), stride, values + (first + t) * machines,
                   machines, by_center[worker]);
    }
  });
}

void SparseMachines::vote(const PairRule& rule, const Matrix& rows, double* winners, const Team& team) const {
  centers->visit_kernel(rows, team, [&](Index first, Index count, const double* kernel, Index stride, int) {
    for (Index t = 0; t < count; ++t) {
      team.job().throw_if_cancelled();
      winners[first + t] =
          widemargin::vote(rule, [&](Index pair) { return value_of(*this, pair, kernel + t * stride); });
    }
  });
}

void SparseMachines::couple(const PairRule& rule, const Matrix& rows, double* probabilities, const Team& team) const {
  struct Worker {
    Buffer<double> by_center;
    Buffer<double> values;
    Coupling coupling;
  };
  const Index padded = round_up(intercepts.size(), V::kLanes);
  const Index group = std::clamp<Index>(kMostTableValues / padded, 1, kGroupRows);
  std::vector<Worker> workers(team.width());
  centers->visit_kernel(rows, team, [&](Index first, Index count, const double* kernel, Index stride, int id) {
    Worker& worker = workers[id];
    for (Index t = 0; t < count; t += group) {
      const Index size = std::min(group, count - t);
      double* values = scratch(worker.values, size * padded);
      write_values(*this, kernel + t * stride, size, stride, values, padded, worker.by_center);
      for (Index k = 0; k < size; ++k) {
        team.job().throw_if_cancelled();
        worker.coupling.solve(rule, values + k * padded, probabilities + (first + t + k) * rule.classes);
      }
    }
  });
}

}  // namespace widemargin
