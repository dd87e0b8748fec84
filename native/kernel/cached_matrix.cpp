#include "kernel/cached_matrix.h"

#include <algorithm>

#include "core/sweep.h"
#include "kernel/row_sums.h"

namespace widemargin {
namespace {

// What the page faults for one byte of fresh memory cost, in multiply-adds of a single-precision tile.
constexpr double kWorkPerFreshByte = 64;
// A cache of this size needs no evidence that it pays.
constexpr double kTrialBytes = 64 * kBytesPerMB;

// A vector holds half as many doubles.
template <typename T>
double work_per_value(const DataSet& data) {
  return data.operations_per_value() * sizeof(T) / sizeof(float);
}

}  // namespace

// Most fits compute their kernel values about twice, so rows are kept from the start if one repeat pays for them.
template <typename T>
CachedMatrix<T>::CachedMatrix(DataSet& data, Span<const int> rows, const Team& team)
    : TiledMatrix<T>(data.points<T>(), rows, team),
      data_(data),
      cache_(rows.size(), team.job()),
      caching_(work_per_value<T>(data) >= kWorkPerFreshByte * sizeof(T) ||
               static_cast<double>(rows.size() * rows.size()) * sizeof(T) <= kTrialBytes),
      seen_(rows.size()) {}

template <typename T>
void CachedMatrix<T>::count_repeats(Span<const int> sources, Index targets) {
  // The repeats so far stand for several times as many to come, unless shrinking has already made them cheap.
  constexpr double kRepeatsToCome = 5;
  const Index size = this->rows_.size();
  const Index repeats = std::count_if(sources.begin(), sources.end(), [&](int source) { return seen_[source]; });
  for (const int source : sources) seen_[source] = true;
  seen_count_ += sources.size() - repeats;
  repeated_work_ += static_cast<double>(repeats * targets) * work_per_value<T>(data_);
  const double price = kWorkPerFreshByte * static_cast<double>(seen_count_ * size) * sizeof(T);
  caching_ = caching_ || (2 * targets > size && kRepeatsToCome * repeated_work_ > price);
}

// Returns how many rows the cache can hold.
template <typename T>
Index CachedMatrix<T>::make_room(Span<const int> sources) {
  const double bytes = static_cast<double>(capacity_ * this->rows_.size()) * sizeof(T);
  if (bytes >= kTrialBytes + repeated_work_ / kWorkPerFreshByte) return capacity_;
  const Index missing = std::count_if(sources.begin(), sources.end(), [&](int s) { return cache_.find(s) == nullptr; });
  return capacity_ = cache_.grow_by(missing);
}

template <typename T>
void CachedMatrix<T>::multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                                         double* sums) {
  count_repeats(sources, targets.size());
  if (!caching_) return this->multiply(sources, weights, targets, sums);
  if (groups_.empty()) groups_ = data_.groups().split(this->points_, this->rows_, this->team_.job());
  totals_.resize(this->rows_.size());
  const Index capacity = make_room(sources);
  for (const int source : sources) cache_.touch(source);
  for_chunks(this->team_, length(totals_),
             [&](Index first, Index end) { std::fill_n(&totals_[first], end - first, 0); });
  std::vector<const T*> rows;
  for (Index first = 0; first < sources.size(); first += capacity) {
    const Span<const int> part = sources.slice(first, capacity);
    load_rows(part);
    rows.clear();
    for (const int source : part) rows.push_back(cache_.find(source));
    add_weighted_rows<T>(rows, weights.slice(first, capacity), totals_, this->team_);
  }
  for_chunks(this->team_, targets.size(), [&](Index first, Index end) {
    for (Index t = first; t < end; ++t) sums[t] += totals_[targets[t]];
  });
}

template <typename T>
void CachedMatrix<T>::load_rows(Span<const int> sources) {
  std::vector<int> missing;
  for (const int source : sources) {
    cache_.touch(source);
    if (cache_.find(source) == nullptr) missing.push_back(source);
  }
  const Index most = sources_per_pack(this->points_.space());
  for (Index first = 0; first < length(missing); first += most)
    compute_rows(Span<const int>(missing).slice(first, most));
}

template <typename T>
void CachedMatrix<T>::compute_rows(Span<const int> missing) {
  Buffer<int> room;
  const Span<const Point<T>> points = this->points_.fetch(this->data_rows(missing, room), missing_points_);
  std::vector<T*> rows;
  for (const int source : missing) rows.push_back(cache_.insert(source));

  Index first_column = 0;
  for (const auto& group : groups_) {
    const Index size = group->rows().size();
    const auto is_own = [&](Index k) { return missing[k] >= first_column && missing[k] < first_column + size; };
    std::vector<Point<T>> new_points;
    std::vector<T*> new_rows;
    for (Index k = 0; k < missing.size(); ++k) {
      if (const T* known = is_own(k) ? group->own_values(missing[k] - first_column) : nullptr) {
        std::copy_n(known, size, rows[k] + first_column);
      } else {
        new_points.push_back(points[k]);
        new_rows.push_back(rows[k]);
      }
    }
    compute_columns(*group, first_column, new_points, new_rows);
    for (Index k = 0; k < missing.size(); ++k) {
      if (is_own(k)) group->offer_own_values(missing[k] - first_column, rows[k] + first_column, this->team_.job());
    }
    first_column += size;
  }
}

template <typename T>
void CachedMatrix<T>::compute_columns(RowGroup<T>& group, Index first_column, Span<const Point<T>> points,
                                      Span<T* const> rows) {
  if (points.empty()) return;
  const Index width = group.segment_size();
  this->team_.for_ranges(group.rows().size(), width, [&](Index first, Index count, int id) {
    const Panels<T>& segment = group.segment(first, spare_panels_[id], this->team_.narrowed(1));
    TileWorker<T>& worker = this->workers_[id];
    T* values = scratch(worker.values, kTargetsPerCall * width);
    for (Index start = 0; start < points.size(); start += kTargetsPerCall) {
      const Span<const Point<T>> part = points.slice(start, kTargetsPerCall);
      worker.tiles.store(part, segment, values, width);
      for (Index k = 0; k < part.size(); ++k) {
        std::copy_n(values + k * width, count, rows[start + k] + first_column + first);
      }
    }
  });
}

template class CachedMatrix<float>;
template class CachedMatrix<double>;

}  // namespace widemargin
