#include "kernel/cached_matrix.h"

#include <algorithm>

namespace widemargin {

template <typename T>
void CachedMatrix<T>::multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                                         double* sums) {
  const Index missing = std::count_if(sources.begin(), sources.end(), [&](int s) { return cache_.find(s) == nullptr; });
  const Index capacity = cache_.grow_by(missing);
  for (const int source : sources) cache_.touch(source);
  totals_.assign(this->rows_.size(), 0);
  for (Index first = 0; first < sources.size(); first += capacity) {
    load_rows(sources.slice(first, capacity));
    add_rows(sources.slice(first, capacity), weights.slice(first, capacity));
  }
  for (Index t = 0; t < targets.size(); ++t) sums[t] += totals_[targets[t]];
}

template <typename T>
void CachedMatrix<T>::load_rows(Span<const int> sources) {
  std::vector<int> missing;
  for (const int source : sources) {
    cache_.touch(source);
    if (cache_.find(source) == nullptr) missing.push_back(source);
  }
  const Index pack_size = sources_per_pack(this->points_.space());
  for (Index first = 0; first < length(missing); first += pack_size) {
    compute_rows(Span<const int>(missing).slice(first, pack_size));
  }
}

template <typename T>
void CachedMatrix<T>::compute_rows(Span<const int> missing) {
  std::vector<int> source_rows;
  this->data_rows(missing, source_rows);
  missing_panels_.pack(this->points_, source_rows, this->team_);
  std::vector<T*> rows;
  for (const int source : missing) rows.push_back(cache_.insert(source));

  // An odd number of cache lines apart, so that reading down a column uses every set of the cache.
  constexpr Index kLine = 64 / sizeof(T);
  const Index stride = (divide_up(missing_panels_.padded_size(), kLine) | 1) * kLine;
  this->team_.for_ranges(this->rows_.size(), kTargetsPerCall, [&](Index first, Index count, int id) {
    TileWorker<T>& worker = this->workers_[id];
    T* values = scratch(worker.values, count * stride);
    const auto targets = this->points_.fetch(this->rows_.slice(first, count), worker.targets);
    worker.tiles.store(targets, missing_panels_, values, stride);
    for (Index s = 0; s < length(rows); ++s) {
      for (Index t = 0; t < count; ++t) rows[s][first + t] = values[t * stride + s];
    }
  });
}

// Terms are added one after another in the order of the sources, so it does not matter how they are split into calls.
template <typename T>
void CachedMatrix<T>::add_rows(Span<const int> sources, Span<const double> weights) {
  constexpr Index kColumnsPerTask = 1024;
  constexpr double kOperationsPerValue = 8;
  std::vector<const T*> rows;
  for (const int source : sources) rows.push_back(cache_.find(source));
  const Team team = this->team_.for_work(kOperationsPerValue * static_cast<double>(length(rows) * length(totals_)));
  team.for_ranges(length(totals_), kColumnsPerTask, [&](Index first, Index count, int /*worker*/) {
    double* __restrict totals = totals_.data();
    Index s = 0;
    for (; s + 4 <= length(rows); s += 4) {
      const T* const* four = &rows[s];
      const double* by = &weights[s];
      for (Index t = first; t < first + count; ++t) {
        totals[t] = totals[t] + by[0] * four[0][t] + by[1] * four[1][t] + by[2] * four[2][t] + by[3] * four[3][t];
      }
    }
    for (; s < length(rows); ++s) {
      for (Index t = first; t < first + count; ++t) totals[t] += weights[s] * rows[s][t];
    }
  });
}

template <typename T>
void CachedMatrix<T>::fill_deferred_row(Index member, T* values) {
  const std::vector<int>& members = this->members_;
  const T* row = cache_.find(members[member]);
  for (Index k = 0; k < length(members); ++k) values[k] = row[members[k]];
  std::fill(values + length(members), values + this->block_panels_.padded_size(), T{0});
}

template class CachedMatrix<float>;
template class CachedMatrix<double>;

}  // namespace widemargin
