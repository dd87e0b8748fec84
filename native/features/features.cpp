#include "features/features.h"

#include <algorithm>

#include "kernel/kernel_block.h"

namespace widemargin {
namespace {

constexpr double kCostOfARow = 8;

}  // namespace

double FeatureSource::stored_values() const {
  const Matrix& rows = data.rows;
  return static_cast<double>(centers ? rows.rows * round_up(centers->rows, Vec<double>::kLanes)
                                     : rows.row_start(rows.rows));
}

double FeatureSource::bytes() const {
  const double copy = is_usable_in_place() ? 0 : stored_values();
  return sizeof(double) * (copy + static_cast<double>(2 * data.rows.rows + 3 * stored_columns()));
}

Features::Features(const FeatureSource& source, const Team& team)
    : row_cost_(kCostOfARow + source.stored_values() / static_cast<double>(source.data.rows.rows)),
      offset_(source.stored_columns() + 1) {
  const Matrix& rows = source.data.rows;
  offset_.back() = source.intercept_scaling;
  if (source.centers) {
    compute_kernel(source.data, *source.centers, team);
  } else {
    columns_ = rows.indices;
    starts_ = rows.row_starts;
    stride_ = rows.columns;
    if (!source.is_usable_in_place()) convert(source.data, team);
  }
  values_ = source.is_usable_in_place() ? rows.doubles : owned_.data();
  measure(rows.rows, team);
}

Index Features::rows_per_range() const {
  constexpr double kOperationsPerRange = 3e4;
  return 1 + static_cast<Index>(kOperationsPerRange / row_cost_);
}

// Returns the shifts to apply to the stored values, and puts the others in the offset. Only a column that nearly all
// rows store can have a mean that dwarfs its spread, and subtracting that one later would cancel.
std::vector<double> Features::split_shifts(const KernelData& data, const Team& team) {
  const Scaling& scaling = data.scaling;
  std::vector<double> shifts(scaling.shift.begin(), scaling.shift.end());
  if (!is_sparse() || shifts.empty()) return shifts;
  std::vector<int> counts(shifts.size());
  team.narrowed(1).for_ranges(data.rows.rows, rows_per_range(), [&](Index first, Index count, int /*worker*/) {
    for (Index k = starts_[first]; k < starts_[first + count]; ++k) ++counts[columns_[k]];
  });
  for (Index j = 0; j < length(shifts); ++j) {
    if (counts[j] == data.rows.rows) continue;
    offset_[j] = -shifts[j] * scaling.factor[j];
    shifts[j] = 0;
  }
  return shifts;
}

void Features::convert(const KernelData& data, const Team& team) {
  const Matrix& rows = data.rows;
  const std::vector<double> shifts = split_shifts(data, team);
  owned_.resize(rows.row_start(rows.rows));
  team.for_ranges(rows.rows, rows_per_range(), [&](Index first, Index count, int /*worker*/) {
    for (Index row = first; row < first + count; ++row) {
      const Index start = rows.row_start(row);
      rows.with_row(row, [&](auto values) {
        for (Index k = 0; k < values.size(); ++k) {
          const Index j = is_sparse() ? columns_[start + k] : k;
          owned_[start + k] = shifts.empty() ? values[k] : (values[k] - shifts[j]) * data.scaling.factor[j];
        }
      });
    }
  });
}

void Features::compute_kernel(const KernelData& data, const Matrix& centers, const Team& team) {
  const std::vector<int> all_centers = consecutive(0, centers.rows);
  const KernelBlock<double> block({{centers, data.kernel, data.scaling}, all_centers}, team);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  stride_ = block.padded_size();
  owned_.resize(data.rows.rows * stride_);
  team.for_ranges(data.rows.rows, kTargetsPerCall, [&](Index first, Index count, int id) {
    team.job().throw_if_ended();
    block.fill(data.rows, consecutive(first, count), workers[id], &owned_[first * stride_], stride_);
  });
}

void Features::measure(Index rows, const Team& team) {
  offset_square_ = offset_dot(offset());
  const bool shifted = std::any_of(offset_.begin(), offset_.end() - 1, [](double value) { return value != 0; });
  row_offsets_.resize(shifted ? rows : 0);
  squares_.resize(rows);
  team.for_ranges(rows, rows_per_range(), [&](Index first, Index count, int /*worker*/) {
    for (Index i = first; i < first + count; ++i) {
      const StoredRow stored = row(i);
      if (shifted) row_offsets_[i] = stored.dot(offset());
      const double square =
          inner_product(stored.values, stored.values, stored.size) + 2 * row_offset(i) + offset_square_;
      squares_[i] = std::max(square, 0.0);
    }
  });
}

}  // namespace widemargin
