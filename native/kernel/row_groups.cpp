#include "kernel/row_groups.h"

#include <algorithm>

namespace widemargin {

bool GroupLoan::try_add(double bytes, const Job& job) {
  const std::lock_guard lock(mutex_);
  if (bytes_ + bytes > share::kRowGroups * job.budget().bytes || !loan_.try_add(bytes, job)) return false;
  bytes_ += bytes;
  return true;
}

template <typename T>
RowGroup<T>::RowGroup(const Points<T>& points, Span<const int> rows, bool shared, std::shared_ptr<GroupLoan> loan,
                      const Job& job)
    : points_(points),
      rows_(rows.begin(), rows.end()),
      // Each segment has an inverted index of its own, in which every cold value of a target must be looked up.
      segment_size_(points.space().has_cold_columns() ? 1024 : 128),
      loan_(std::move(loan)),
      own_values_(shared ? rows.size() : 0) {
  const FeatureSpace& space = points.space();
  const double cold_bytes = space.has_cold_columns() ? 4 * sizeof(SparseValue<T>) * space.sparse_values_per_row() : 0;
  const double row_bytes = static_cast<double>(sizeof(T) * space.panel_slots()) + cold_bytes;
  if (loan_->try_add(row_bytes * static_cast<double>(round_up(rows.size(), Panels<T>::kWidth)), job)) {
    segments_ = std::vector<Segment>(divide_up(rows.size(), segment_size_));
  }
}

template <typename T>
const Panels<T>& RowGroup<T>::segment(Index first, Panels<T>& spare, const Team& team) {
  const auto pack = [&](Panels<T>& panels) { panels.pack(points_, rows().slice(first, segment_size_), team); };
  if (segments_.empty()) {
    pack(spare);
    return spare;
  }
  Segment& kept = segments_[first / segment_size_];
  const std::lock_guard lock(kept.mutex);
  if (!kept.packed) pack(kept.panels);
  kept.packed = true;
  return kept.panels;
}

template <typename T>
void RowGroup<T>::offer_own_values(Index place, const T* values, const Job& job) {
  if (own_values_.empty() || own_values_[place] != nullptr) return;
  if (!loan_->try_add(static_cast<double>(sizeof(T) * rows_.size()), job)) return;
  std::unique_lock lock(store_mutex_);
  T* room = store_.take(length(rows_));
  lock.unlock();
  std::copy_n(values, rows_.size(), room);
  own_values_[place] = room;
}

void RowGroups::note_problem(Span<const int> rows, Index data_rows) {
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15U;
  marks_.resize(data_rows);
  ++problems_;
  for (const int row : rows) marks_[row] = (marks_[row] + problems_) * kGolden;
}

template <typename T>
RowGroupList<T> RowGroups::split(const Points<T>& points, Span<const int> rows, const Job& job) {
  // Smaller groups would leave many vector lanes empty.
  constexpr Index kLeastRowsPerGroup = 64;
  const auto unshared = [&](Span<const int> part) {
    return std::make_shared<RowGroup<T>>(points, part, false, std::make_shared<GroupLoan>(), job);
  };
  std::vector<Index> ends;
  for (Index k = 1; k <= rows.size() && !marks_.empty(); ++k) {
    if (k == rows.size() || marks_[rows[k]] != marks_[rows[k - 1]]) ends.push_back(k);
  }
  if (ends.empty() || length(ends) * kLeastRowsPerGroup > rows.size()) return {unshared(rows)};

  const std::lock_guard lock(mutex_);
  RowGroupList<T> list;
  Index first = 0;
  for (const Index end : ends) {
    const Span<const int> part = rows.slice(first, end - first);
    first = end;
    auto& group = std::get<ByMark<T>>(groups_)[marks_[part[0]]];
    if (!group) group = std::make_shared<RowGroup<T>>(points, part, true, loan_, job);
    const bool same = std::equal(part.begin(), part.end(), group->rows().begin(), group->rows().end());
    list.push_back(same ? group : unshared(part));
  }
  return list;
}

template class RowGroup<float>;
template class RowGroup<double>;
template RowGroupList<float> RowGroups::split(const Points<float>&, Span<const int>, const Job&);
template RowGroupList<double> RowGroups::split(const Points<double>&, Span<const int>, const Job&);

}  // namespace widemargin
