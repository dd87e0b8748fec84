#include "reduced/independent_rows.h"

#include <algorithm>
#include <cmath>

#include "linalg/symmetric_matrix.h"
#include "reduced/nested_fits.h"

namespace widemargin {
namespace {

// Whatever the threshold, less than this share of a kernel value is rounding error. It equals that of the twin.
constexpr double kRoundingShare = 1e-12;

// For each of the block's centers after the first `known`: its kernel values, with the known part times L^-1.
void project(const KernelBlock<double>& block, const RowSet& centers, Index known, const std::vector<double>& factor,
             double* values, const Team& team) {
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  team.for_ranges(centers.size() - known, kStrip, [&](Index first, Index count, int id) {
    double* rows = values + first * block.padded_size();
    block.fill(centers.rows.slice(known + first, count), workers[id], rows, block.padded_size());
    // Each row of the factor is read from memory once for the whole strip.
    for (Index i = 0; i < known; ++i) {
      for (Index t = 0; t < count; ++t) substitute_forward(factor, i, i + 1, rows + t * block.padded_size());
    }
  });
}

}  // namespace

Selection select_independent(const RowSet& pool, Index count, double threshold, const Team& team) {
  Selection selection;
  std::vector<int>& kept = selection.positions;
  std::vector<double> factor;
  Buffer<double> values;
  for (Index first = 0; first < pool.size() && length(kept) < count; first += kIndependenceBlock) {
    selection.complete = first == 0 || !team.job().out_of_time();
    if (!selection.complete) break;
    const Index known = length(kept);
    const Span<const int> fresh = pool.rows.slice(first, kIndependenceBlock);
    std::vector<int> rows;
    rows.reserve(known + fresh.size());
    for (const int position : kept) rows.push_back(pool.rows[position]);
    rows.insert(rows.end(), fresh.begin(), fresh.end());
    const RowSet centers{pool.data, rows};
    const KernelBlock<double> block(centers, team);
    project(block, centers, known, factor, scratch(values, fresh.size() * block.padded_size()), team);

    for (Index t = 0; t < fresh.size() && length(kept) < count; ++t) {
      team.job().throw_if_cancelled();
      double* row = &values[t * block.padded_size()];
      const double own = row[known + t];
      if (!std::isfinite(own)) throw overflow_error();
      const Index size = length(kept);
      for (Index i = known; i < size; ++i) row[i] = row[known + kept[i] - first];
      substitute_forward(factor, known, size, row);
      const double residual = own - inner_product(row, row, size);
      if (!(residual > std::max(threshold, kRoundingShare * own))) continue;
      row[size] = std::sqrt(residual);
      factor.insert(factor.end(), row, row + size + 1);
      kept.push_back(static_cast<int>(first + t));
    }
    team.job().add_progress(static_cast<double>(fresh.size()) / static_cast<double>(pool.size()), 0);
  }
  return selection;
}

}  // namespace widemargin
