#include "lssvm/kernel_block.h"

#include <algorithm>
#include <cmath>

#include "linalg/symmetric_matrix.h"

namespace widemargin {
namespace {

// Whole panels, at every instruction level.
constexpr Index kSegmentCentres = 480;

}  // namespace

double RowSet::packed_bytes() const {
  if (data.kernel.name == KernelName::kPrecomputed) return 0;
  // A sparse value may be stored as a posting, or among the zeros of a dense column.
  const double per_value = data.rows.is_sparse() ? 48 : sizeof(double);
  const double values = static_cast<double>(data.rows.row_start(data.rows.rows));
  return per_value * values * static_cast<double>(size()) / static_cast<double>(data.rows.rows);
}

KernelBlock::KernelBlock(const RowSet& centres, const Team& team)
    : centres_(centres), segments_(divide_up(centres.size(), kSegmentCentres)) {
  if (centres.data.kernel.name == KernelName::kPrecomputed) return;
  const Points<double> points(space_.emplace(centres.data, centres.rows, team), centres.data.rows);
  for (Index s = 0; s < length(segments_); ++s) {
    segments_[s].pack(points, centres.rows.slice(s * kSegmentCentres, kSegmentCentres), team);
  }
}

Index KernelBlock::stride() const { return round_up(size(), kStrip); }

void KernelBlock::fill(const Matrix& matrix, Span<const int> rows, TileWorker<double>& worker, double* values) const {
  fill_segments(matrix, rows, 0, length(segments_), worker, values);
}

void KernelBlock::fill_own(Span<const int> positions, const Team& team, double* values) const {
  std::vector<int> rows;
  for (const int position : positions) rows.push_back(centres_.rows[position]);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  team.for_each(length(segments_),
                [&](Index s, int id) { fill_segments(centres_.data.rows, rows, s, s + 1, workers[id], values); });
}

void KernelBlock::fill_segments(const Matrix& matrix, Span<const int> rows, Index first, Index end,
                                TileWorker<double>& worker, double* values) const {
  if (space_) {
    const auto targets = Points<double>(*space_, matrix).fetch(rows, worker.targets);
    for (Index s = first; s < end; ++s) {
      worker.tiles.store(targets, segments_[s], values + s * kSegmentCentres, stride());
    }
    return;
  }
  const Index last = std::min(end * kSegmentCentres, size());
  for (Index t = 0; t < rows.size(); ++t) {
    matrix.with_row(rows[t], [&](auto row) {
      for (Index c = first * kSegmentCentres; c < last; ++c) values[t * stride() + c] = row[centres_.rows[c]];
    });
  }
}

std::vector<double> KernelBlock::diagonal() const {
  std::vector<double> values(size());
  for (Index c = 0; c < size(); ++c) {
    if (space_) {
      values[c] = segments_[c / kSegmentCentres].diagonal()[c % kSegmentCentres];
    } else {
      centres_.data.rows.with_row(centres_.rows[c], [&](auto row) { values[c] = row[centres_.rows[c]]; });
    }
    if (!std::isfinite(values[c])) throw overflow_error();
  }
  return values;
}

}  // namespace widemargin
