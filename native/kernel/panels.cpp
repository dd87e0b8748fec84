#include "kernel/panels.h"

#include <algorithm>
#include <numeric>

#include "kernel/terms.h"

namespace widemargin {

template <typename T>
void write_diagonal(const FeatureSpace& space, Span<const Point<T>> points, T* diagonal) {
  const Index padded = round_up(points.size(), Vec<T>::kLanes);
  for (Index k = 0; k < padded; ++k) {
    diagonal[k] = k < points.size() ? points[k].self_sum + (points[k].offset + points[k].offset) : 0;
  }
  for (Index k = 0; k < padded; k += Vec<T>::kLanes) {
    activate(Vec<T>::load(diagonal + k), space.kernel()).store(diagonal + k);
  }
}

template <typename T>
void Panels<T>::pack(const Points<T>& points, Span<const int> rows, const Team& team) {
  constexpr double kOperationsPerValue = 16;
  space_ = &points.space();
  size_ = rows.size();
  const Index capacity = round_up(size_, kWidth);
  scratch(values_, capacity * space_->panel_slots());
  scratch(offsets_, capacity);
  scratch(diagonal_, capacity);

  const Team packers = team.for_work(kOperationsPerValue * static_cast<double>(capacity * space_->panel_slots()));
  std::vector<PointScratch<T>> scratches(packers.width());
  std::vector<std::vector<ColdValue>> cold(capacity / kWidth);
  packers.for_ranges(size_, kWidth, [&](Index first, Index count, int worker) {
    pack_panel(first, points.fetch(rows.slice(first, count), scratches[worker]), cold[first / kWidth]);
  });
  index_cold_values(cold);
}

template <typename T>
void Panels<T>::pack_panel(Index first, Span<const Point<T>> points, std::vector<ColdValue>& cold) {
  constexpr Index kLanes = Vec<T>::kLanes;
  const int dense_slots = space_->dense_slots();
  T* panel = values_.data() + position(first);
  const Index filled_slots = points.size() == kWidth ? dense_slots : 0;
  std::fill(panel + filled_slots * kWidth, panel + Index{space_->panel_slots()} * kWidth, T{0});
  std::fill_n(&offsets_[first], kWidth, T{0});

  for (Index lane = 0; lane < points.size(); lane += kLanes) {
    const Span<const Point<T>> part = points.slice(lane, kLanes);
    Index slot = 0;
    for (; part.size() == kLanes && slot + kLanes <= dense_slots; slot += kLanes) {
      transpose_square([&](int k) { return part[k].dense + slot; }, panel + slot * kWidth + lane, kWidth);
    }
    for (; slot < dense_slots; ++slot) {
      for (Index k = 0; k < part.size(); ++k) panel[slot * kWidth + lane + k] = part[k].dense[slot];
    }
  }
  for (Index lane = 0; lane < points.size(); ++lane) {
    const Point<T>& point = points[lane];
    for (int k = 0; k < point.hot_count; ++k) panel[Index{point.sparse[k].key} * kWidth + lane] = point.sparse[k].value;
    for (int k = point.hot_count; k < point.sparse_count; ++k) {
      cold.push_back({point.sparse[k].key, {static_cast<int>(first + lane), point.sparse[k].value}});
    }
    offsets_[first + lane] = point.offset;
  }
  write_diagonal(*space_, points, &diagonal_[first]);
}

// A counting sort by column.
template <typename T>
void Panels<T>::index_cold_values(std::vector<std::vector<ColdValue>>& by_panel) {
  cold_columns_ = {};
  posting_starts_.clear();
  for (std::vector<ColdValue>& values : by_panel) {
    for (ColdValue& cold : values) {
      cold.column = cold_columns_.insert(cold.column);
      if (cold.column == length(posting_starts_)) posting_starts_.push_back(0);
      ++posting_starts_[cold.column];
    }
  }
  posting_starts_.push_back(0);
  std::partial_sum(posting_starts_.begin(), posting_starts_.end(), posting_starts_.begin());
  postings_.resize(posting_starts_.back());
  for (const std::vector<ColdValue>& values : by_panel) {
    for (const ColdValue& cold : values) postings_[--posting_starts_[cold.column]] = cold.posting;
  }
}

template <typename T>
Index Panels<T>::bytes() const {
  return (length(values_) + 2 * length(offsets_)) * Index{sizeof(T)} + cold_columns_.bytes() +
         length(posting_starts_) * Index{sizeof(Index)} + length(postings_) * Index{sizeof(Posting)};
}

template void write_diagonal(const FeatureSpace&, Span<const Point<float>>, float*);
template void write_diagonal(const FeatureSpace&, Span<const Point<double>>, double*);
template class Panels<float>;
template class Panels<double>;

}  // namespace widemargin
