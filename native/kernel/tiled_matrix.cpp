#include "kernel/tiled_matrix.h"

#include "core/sweep.h"

namespace widemargin {

template <typename T>
Span<const int> TiledMatrix<T>::data_rows(Span<const int> places, Buffer<int>& room) const {
  int* rows = scratch(room, places.size());
  for_chunks(team_, places.size(), [&](Index first, Index end) {
    for (Index k = first; k < end; ++k) rows[k] = rows_[places[k]];
  });
  return {rows, places.size()};
}

template <typename T>
void TiledMatrix<T>::multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                              double* sums) {
  sums_.add(data_rows(sources, source_rows_), weights, data_rows(targets, target_rows_), sums);
}

template <typename T>
const T* TiledMatrix<T>::open_block(Span<const int> members) {
  points_.keep(team_);
  places_.assign(members.begin(), members.end());
  const Span<const int> rows = data_rows(members, member_rows_);
  diagonal_.resize(round_up(members.size(), Vec<T>::kLanes));
  for (Index first = 0; first < rows.size(); first += kTargetsPerCall) {
    team_.job().throw_if_cancelled();
    write_diagonal(points_.space(), points_.fetch(rows.slice(first, kTargetsPerCall), workers_[0].targets),
                   &diagonal_[first]);
  }
  packed_ = false;
  store_.clear();
  block_rows_.assign(members.size(), nullptr);
  return diagonal_.data();
}

template <typename T>
void TiledMatrix<T>::expect_rows(Span<const int> members) {
  std::vector<int> kept;
  std::vector<int> missing;
  for (const int member : members) {
    if (block_rows_[member] == nullptr) (kept_row(places_[member]) != nullptr ? kept : missing).push_back(member);
  }
  pick_block_rows(kept);
  compute_block_rows(missing);
}

template <typename T>
T* TiledMatrix<T>::block_row(Index member) {
  if (block_rows_[member] != nullptr) return block_rows_[member];
  const auto asked = static_cast<int>(member);
  if (kept_row(places_[member]) != nullptr) {
    pick_block_rows({&asked, 1});
  } else if (computes_rows_singly()) {
    compute_block_rows({&asked, 1});
  } else {
    std::vector<int> missing;
    for (int k = 0; k < length(places_); ++k) {
      if (block_rows_[k] == nullptr && kept_row(places_[k]) == nullptr) missing.push_back(k);
    }
    compute_block_rows(missing);
  }
  return block_rows_[member];
}

// A solver asks for about a quarter of the rows that it did not announce. One at a time, a row uses one thread and
// reuses no loads, which matters more the further away the panels lie.
template <typename T>
bool TiledMatrix<T>::computes_rows_singly() const {
  constexpr Index kNearBytes = Index{1} << 19;
  constexpr int kFewColumns = 32;
  // So few are mostly support vectors.
  constexpr Index kFewMembers = 64;
  if (length(places_) <= kFewMembers) return false;
  const int dense = points_.space().dense_slots();
  if (dense > kFewColumns && dense * length(places_) * Index{sizeof(T)} > kNearBytes) return false;
  return team_.width() <= (dense > kFewColumns ? 2 : 3);
}

template <typename T>
void TiledMatrix<T>::compute_block_rows(Span<const int> members) {
  constexpr Index kRowsPerTask = 24;
  if (members.empty()) return;
  if (!std::exchange(packed_, true)) block_panels_.pack(points_, {member_rows_.data(), length(places_)}, team_);
  const Index stride = length(diagonal_);
  int* rows = scratch(target_rows_, members.size());
  T* next = nullptr;
  for (Index k = 0; k < members.size(); ++k, next += stride) {
    if (k % kRowsPerTask == 0) next = store_.take(std::min(kRowsPerTask, members.size() - k) * stride);
    block_rows_[members[k]] = next;
    rows[k] = member_rows_[members[k]];
  }
  const double work = points_.space().operations_per_value() * static_cast<double>(members.size() * stride);
  team_.for_work(work).for_ranges(members.size(), kRowsPerTask, [&](Index first, Index count, int id) {
    TileWorker<T>& worker = workers_[id];
    worker.tiles.store(points_.fetch({rows + first, count}, worker.targets), block_panels_, block_rows_[members[first]],
                       stride);
  });
}

template <typename T>
void TiledMatrix<T>::pick_block_rows(Span<const int> members) {
  constexpr Index kRowsPerTask = 8;
  constexpr double kOperationsPerValue = 32;
  const Index stride = length(diagonal_);
  for (const int member : members) block_rows_[member] = store_.take(stride);
  const Team pickers = team_.for_work(kOperationsPerValue * static_cast<double>(members.size() * stride));
  pickers.for_ranges(members.size(), kRowsPerTask, [&](Index first, Index count, int /*worker*/) {
    for (const int member : members.slice(first, count)) {
      const T* row = kept_row(places_[member]);
      T* values = block_rows_[member];
      for (const int place : places_) *values++ = row[place];
      std::fill(values, block_rows_[member] + stride, T{0});
    }
  });
}

template class TiledMatrix<float>;
template class TiledMatrix<double>;

}  // namespace widemargin
