#include "kernel/kernel_block.h"

#include <cmath>

namespace widemargin {

template <typename T>
KernelBlock<T>::KernelBlock(DataSet& data)
    : points_(data.is_precomputed() ? nullptr : &data.points<T>()), precomputed_(data.data().rows) {}

template <typename T>
KernelBlock<T>::KernelBlock(const RowSet& centers, const Team& team)
    : own_data_(std::make_unique<DataSet>(centers.data, centers.rows, Precision::kDouble, team)),
      points_(own_data_->is_precomputed() ? nullptr : &own_data_->points<T>()),
      precomputed_(centers.data.rows) {
  pack(centers.rows, team);
}

template <typename T>
void KernelBlock<T>::pack(Span<const int> columns, const Team& team) {
  columns_ = columns;
  if (points_ == nullptr) return;
  if (length(segments_) < segments()) segments_.resize(segments());
  for (Index s = 0; s < segments(); ++s) segments_[s].pack(*points_, columns.slice(s * kSegment, kSegment), team);
}

template <typename T>
Index KernelBlock<T>::bytes() const {
  Index total = 0;
  for (const Panels<T>& segment : segments_) total += segment.bytes();
  return total;
}

template <typename T>
void KernelBlock<T>::fill(Span<const int> rows, TileWorker<T>& worker, T* values, Index stride) const {
  if (points_ == nullptr) return look_up(precomputed_, rows, values, stride);
  fill_segments(points_->fetch(rows, worker.targets), 0, segments(), worker, values, stride);
}

template <typename T>
void KernelBlock<T>::fill(const Matrix& matrix, Span<const int> rows, TileWorker<T>& worker, T* values,
                          Index stride) const {
  if (points_ == nullptr) return look_up(matrix, rows, values, stride);
  fill_segments(Points<T>(points_->space(), matrix).fetch(rows, worker.targets), 0, segments(), worker, values, stride);
}

template <typename T>
void KernelBlock<T>::fill(Span<const int> rows, const Team& team, Span<TileWorker<T>> workers, T* values,
                          Index stride) const {
  if (points_ == nullptr) return look_up(precomputed_, rows, values, stride);
  const double work = points_->space().operations_per_value() * static_cast<double>(rows.size() * size());
  team.for_work(work).for_each(segments(), [&](Index s, int id) {
    fill_segments(points_->fetch(rows, workers[id].targets), s, s + 1, workers[id], values, stride);
  });
}

template <typename T>
void KernelBlock<T>::fill_segments(Span<const Point<T>> targets, Index first, Index end, TileWorker<T>& worker,
                                   T* values, Index stride) const {
  for (Index s = first; s < end; ++s) worker.tiles.store(targets, segments_[s], values + s * kSegment, stride);
}

template <typename T>
void KernelBlock<T>::look_up(const Matrix& matrix, Span<const int> rows, T* values, Index stride) const {
  for (Index t = 0; t < rows.size(); ++t) {
    matrix.with_row(rows[t], [&](auto row) {
      for (Index c = 0; c < size(); ++c) values[t * stride + c] = static_cast<T>(row[columns_[c]]);
    });
  }
}

template <typename T>
void KernelBlock<T>::add_product(Span<const int> rows, const T* weights, TileWorker<T>& worker, double* sums) const {
  const Span<const Point<T>> targets = points_->fetch(rows, worker.targets);
  for (Index s = 0; s < segments(); ++s) worker.tiles.add_weighted(targets, segments_[s], weights + s * kSegment, sums);
}

template <typename T>
std::vector<double> KernelBlock<T>::diagonal() const {
  std::vector<double> values(size());
  for (Index c = 0; c < size(); ++c) {
    if (points_ != nullptr) {
      values[c] = segments_[c / kSegment].diagonal()[c % kSegment];
    } else {
      precomputed_.with_row(columns_[c], [&](auto row) { values[c] = row[columns_[c]]; });
    }
    if (!std::isfinite(values[c])) throw overflow_error();
  }
  return values;
}

template class KernelBlock<float>;
template class KernelBlock<double>;

std::vector<KernelBlock<double>> kernel_blocks(DataSet& data, const Team& team) {
  std::vector<KernelBlock<double>> blocks;
  blocks.reserve(team.width());
  while (length(blocks) < team.width()) blocks.emplace_back(data);
  return blocks;
}

std::vector<double> kernel_diagonal(DataSet& data, Span<const int> rows, const Team& team) {
  std::vector<double> values;
  KernelBlock<double> block(data);
  team.narrowed(1).for_ranges(rows.size(), KernelBlock<double>::kSegment, [&](Index first, Index count, int) {
    block.pack(rows.slice(first, count), team);
    const std::vector<double> part = block.diagonal();
    values.insert(values.end(), part.begin(), part.end());
  });
  return values;
}

}  // namespace widemargin
