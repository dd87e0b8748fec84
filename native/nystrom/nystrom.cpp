#include "nystrom/nystrom.h"

#include <algorithm>
#include <atomic>

#include "linalg/cholesky.h"
#include "linalg/gram.h"
#include "linalg/tile_product.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

// Calls visit(i, j) for j <= i < size, a strip of i to a thread.
template <typename Visit>
void for_triangle(Index size, const Team& team, const Visit& visit) {
  team.for_work(static_cast<double>(size * size)).for_ranges(size, kStrip, [&](Index first, Index count, int) {
    for (Index j = 0; j < first + count; ++j) {
      for (Index i = std::max(first, j); i < first + count; ++i) visit(i, j);
    }
  });
}

// What lies below the diagonal stays zero, so the strips also serve as the triangle's transpose.
SymmetricMatrix unpack(Index size, const double* triangle, const Team& team) {
  SymmetricMatrix matrix(size, team);
  for_triangle(size, team, [&](Index i, Index j) { matrix(j, i) = triangle[triangle_row(i) + j]; });
  return matrix;
}

// Makes blocks of rows [features, 1, targets]. With no whitening, the features are the kernel values.
class FeatureRows {
 public:
  FeatureRows(const RowSet& centers, const double* whitening, const RowBatch& batch, const Team& team)
      : job_(team.job()),
        block_(centers, team),
        transform_(whitening == nullptr ? SymmetricMatrix() : unpack(centers.size(), whitening, team)),
        batch_(batch),
        stride_(round_up(columns(), kStrip)),
        workers_(tile_workers<double>(team)),
        spaces_(team.width()) {}

  Index columns() const { return block_.size() + 1 + batch_.outputs; }

  WeightedRows make(Index first, Index count, int id) {
    double* rows = scratch(spaces_[id].rows, GramAccumulator::kBlockRows * stride_);
    if (transform_.size() > 0) {
      whiten(kernel_strips(batch_.rows.slice(first, count), id), count, rows);
    } else {
      copy_kernel_values(batch_.rows.slice(first, count), id, rows);
    }
    for (Index t = 0; t < count; ++t) {
      double* tail = rows + t * stride_ + block_.size();
      tail[0] = 1;
      for (Index output = 0; output < batch_.outputs; ++output) tail[1 + output] = batch_.target(first + t, output);
    }
    const Span<const double> weights = batch_.weights.slice(first, count);
    const bool unweighted = std::all_of(weights.begin(), weights.end(), [](double weight) { return weight == 1; });
    return {rows, stride_, unweighted ? nullptr : weights.data()};
  }

 private:
  struct Space {
    Buffer<double> strips;
    Buffer<double> rows;
  };

  void copy_kernel_values(Span<const int> members, int id, double* rows) {
    double* values = scratch(workers_[id].values, kStrip * whole_strips(block_.size()));
    for (Index first = 0; first < members.size(); first += kStrip) {
      const Span<const int> part = members.slice(first, kStrip);
      block_.fill(batch_.matrix, part, workers_[id], values, whole_strips(block_.size()));
      for (Index t = 0; t < part.size(); ++t) {
        std::copy_n(values + t * whole_strips(block_.size()), block_.size(), rows + (first + t) * stride_);
      }
    }
  }

  // The kernel values as centers x kStrip, for each kStrip of the rows.
  const double* kernel_strips(Span<const int> rows, int id) {
    const Index stride = whole_strips(block_.size());
    double* strips = scratch(spaces_[id].strips, GramAccumulator::kBlockRows * stride);
    double* values = scratch(workers_[id].values, kStrip * stride);
    for (Index first = 0; first < rows.size(); first += kStrip) {
      const Span<const int> part = rows.slice(first, kStrip);
      block_.fill(batch_.matrix, part, workers_[id], values, whole_strips(block_.size()));
      std::fill(values + part.size() * stride, values + kStrip * stride, 0.0);
      double* strip = strips + first * stride;
      for (Index c = 0; c < block_.size(); ++c) {
        for (Index t = 0; t < kStrip; ++t) strip[c * kStrip + t] = values[t * stride + c];
      }
    }
    return strips;
  }

  void whiten(const double* strips, Index count, double* rows) const {
    for (Index s = 0; s < transform_.strips(); ++s) {
      job_.throw_if_cancelled();
      const Index depth = std::min((s + 1) * kStrip, block_.size());
      for (Index first = 0; first < count; first += kStrip) {
        alignas(64) double tile[kTileValues] = {};
        add_tile_product(strips + first * whole_strips(block_.size()), transform_.strip(s), depth, 1, tile);
        for (Index t = 0; t < kStrip; ++t) {
          std::copy_n(tile + t * kStrip, kStrip, rows + (first + t) * stride_ + s * kStrip);
        }
      }
    }
  }

  const Job& job_;
  KernelBlock<double> block_;
  SymmetricMatrix transform_;
  RowBatch batch_;
  Index stride_;
  std::vector<TileWorker<double>> workers_;
  std::vector<Space> spaces_;
};

// One output's share of add_residual_sums, for the `count` rows from `first` on whose kernel values are given.
void add_residuals(const KernelBlock<double>& block, const double* values, const RowBatch& batch, Index first,
                   Index count, Index output, const double* coefficients, double* sums) {
  const Index size = block.size();
  for (Index t = 0; t < count; ++t) {
    const double* row = values + t * whole_strips(size);
    const double target = batch.targets.empty() ? 0 : batch.target(first + t, output);
    const double error = inner_product(row, coefficients, size) + coefficients[size] - target;
    const double weighted = batch.weights[first + t] * error;
    for (Index c = 0; c < size; ++c) sums[c] += weighted * row[c];
    sums[size] += weighted;
    sums[size + 1] += weighted * error;
  }
}

}  // namespace

SymmetricMatrix center_kernel(const RowSet& centers, double kernel_offset, const Team& team) {
  const Index size = centers.size();
  const KernelBlock<double> block(centers, team);
  SymmetricMatrix kernel(size, team);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  team.for_ranges(size, kStrip, [&](Index first, Index count, int id) {
    double* values = scratch(workers[id].values, kStrip * whole_strips(size));
    block.fill(centers.rows.slice(first, count), workers[id], values, whole_strips(size));
    for (Index t = 0; t < count; ++t) {
      for (Index j = 0; j <= first + t; ++j) kernel(j, first + t) = values[t * whole_strips(size) + j] + kernel_offset;
    }
  });
  return kernel;
}

void write_center_kernel(const RowSet& centers, double kernel_offset, double* triangle, const Team& team) {
  const SymmetricMatrix kernel = center_kernel(centers, kernel_offset, team);
  for_triangle(kernel.size(), team, [&](Index i, Index j) { triangle[triangle_row(i) + j] = kernel(j, i); });
}

void invert_center_factor(const RowSet& centers, double kernel_offset, double* whitening, const Team& team) {
  constexpr Index kColumnsAtOnce = 8 * kStrip;
  const Index size = centers.size();
  const Cholesky factor(center_kernel(centers, kernel_offset, team), team);
  if (factor.status() != Cholesky::Status::kComplete) throw not_positive_definite("The kernel matrix of the centers");

  std::vector<double> columns;
  for (Index first = 0; first < size; first += kColumnsAtOnce) {
    team.job().throw_if_cancelled();
    const Index count = std::min(kColumnsAtOnce, size - first);
    columns.assign(count * size, 0);
    for (Index c = 0; c < count; ++c) columns[c * size + first + c] = 1;
    factor.solve_lower(columns.data(), count);
    for (Index i = first; i < size; ++i) {
      for (Index c = 0; c < std::min(count, i - first + 1); ++c) {
        whitening[triangle_row(i) + first + c] = columns[c * size + i];
      }
    }
  }
}

bool factor_triangle(Index size, double* triangle, const Team& team) {
  const Cholesky factor(unpack(size, triangle, team), team);
  if (factor.status() != Cholesky::Status::kComplete) return false;
  for_triangle(size, team, [&](Index i, Index j) { triangle[triangle_row(i) + j] = factor.lower(i, j); });
  return true;
}

Index add_feature_gram(const RowSet& centers, const double* whitening, const RowBatch& batch, double* gram,
                       const Team& team) {
  // The clock is read between steps of about this many multiply-adds.
  constexpr Index kStepWork = Index{1} << 31;
  constexpr Index kStepUnit = 4 * kDepth;
  FeatureRows features(centers, whitening, batch, team);
  const Index columns = features.columns();
  const Index step = round_up(divide_up(kStepWork, columns * (columns + 256)), kStepUnit);
  SymmetricMatrix sums(columns, team);
  GramAccumulator accumulator(team);
  Index done = 0;
  do {
    const Index count = std::min(step, batch.rows.size() - done);
    const auto source = [&](Index first, Index rows, int id) { return features.make(done + first, rows, id); };
    accumulator.add(count, source, sums);
    done += count;
    team.job().add_progress(static_cast<double>(count) / static_cast<double>(batch.rows.size()), 0);
  } while (done < batch.rows.size() && !team.job().out_of_time());
  for_triangle(columns, team, [&](Index i, Index j) { gram[triangle_row(i) + j] += sums(j, i); });
  return done;
}

bool add_residual_sums(const RowSet& centers, const double* coefficients, const RowBatch& batch, double* sums,
                       const Team& team) {
  constexpr Index kBlockRows = 12;
  const KernelBlock<double> block(centers, team);
  const Index size = block.size();
  const Index part_size = batch.outputs * (size + 2);
  const Index part_rows = round_up(divide_up(batch.rows.size(), kMostResidualParts), 8 * kBlockRows);
  std::vector<std::vector<double>> parts(divide_up(batch.rows.size(), part_rows));
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  std::atomic<bool> late{false};
  team.for_ranges(batch.rows.size(), part_rows, [&](Index start, Index rows, int id) {
    std::vector<double>& part = parts[start / part_rows];
    part.resize(part_size);
    double* values = scratch(workers[id].values, kBlockRows * whole_strips(size));
    for (Index first = start; first < start + rows && !late; first += kBlockRows) {
      const Index count = std::min(kBlockRows, start + rows - first);
      block.fill(batch.matrix, batch.rows.slice(first, count), workers[id], values, whole_strips(size));
      for (Index m = 0; m < batch.outputs; ++m) {
        add_residuals(block, values, batch, first, count, m, coefficients + m * (size + 1), &part[m * (size + 2)]);
      }
      team.job().throw_if_cancelled();
      if (team.job().out_of_time()) late = true;
    }
  });
  if (late) return false;
  for (const std::vector<double>& part : parts) {
    for (Index k = 0; k < part_size; ++k) sums[k] += part[k];
  }
  return true;
}

}  // namespace widemargin
