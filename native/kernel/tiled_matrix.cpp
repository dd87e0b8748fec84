#include "kernel/tiled_matrix.h"

namespace widemargin {

template <typename T>
void TiledMatrix<T>::data_rows(Span<const int> places, std::vector<int>& rows) const {
  rows.resize(places.size());
  for (Index k = 0; k < places.size(); ++k) rows[k] = rows_[places[k]];
}

template <typename T>
void TiledMatrix<T>::multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                              double* sums) {
  data_rows(sources, source_rows_);
  data_rows(targets, target_rows_);
  sums_.add(source_rows_, weights, target_rows_, sums);
}

template <typename T>
const T* TiledMatrix<T>::open_block(Span<const int> members) {
  constexpr Index kRowsPerTask = 48;
  points_.keep(team_);
  members_.assign(members.begin(), members.end());
  data_rows(members, source_rows_);
  block_panels_.pack(points_, source_rows_, team_);
  const Index stride = block_panels_.padded_size();
  T* block = scratch(block_, members.size() * stride);

  block_rows_.assign(members.size(), nullptr);
  target_rows_.clear();
  for (Index k = 0; k < members.size(); ++k) {
    if (defers_row(members[k])) continue;
    block_rows_[k] = block + length(target_rows_) * stride;
    target_rows_.push_back(source_rows_[k]);
  }
  rows_made_ = length(target_rows_);
  const double work = points_.space().operations_per_value() * static_cast<double>(rows_made_ * stride);
  team_.for_work(work).for_ranges(rows_made_, kRowsPerTask, [&](Index first, Index count, int id) {
    TileWorker<T>& worker = workers_[id];
    const auto targets = points_.fetch({&target_rows_[first], count}, worker.targets);
    worker.tiles.store(targets, block_panels_, block + first * stride, stride);
  });
  return block_panels_.diagonal();
}

template <typename T>
T* TiledMatrix<T>::block_row(Index member) {
  if (block_rows_[member] != nullptr) return block_rows_[member];
  T* values = &block_[rows_made_++ * block_panels_.padded_size()];
  fill_deferred_row(member, values);
  return values;
}

// A block's solver touches about a third of its rows. One at a time, a row uses one thread and reuses no loads.
template <typename T>
bool TiledMatrix<T>::defers_row(int /*place*/) const {
  constexpr double kMostOperations = 100;
  return points_.space().operations_per_value() * team_.width() <= kMostOperations;
}

template <typename T>
void TiledMatrix<T>::fill_deferred_row(Index member, T* values) {
  TileWorker<T>& worker = workers_[0];
  worker.tiles.store(points_.fetch({&rows_[members_[member]], 1}, worker.targets), block_panels_, values, 0);
}

template class TiledMatrix<float>;
template class TiledMatrix<double>;

}  // namespace widemargin
