#include "kernel/row_cache.h"

#include <algorithm>

#include "core/huge_pages.h"

namespace widemargin {

template <typename T>
RowCache<T>::RowCache(Index size, const Job& job)
    : job_(job), stride_(round_up(size, 16)), places_(size, recent_.end()) {}

template <typename T>
void RowCache<T>::touch(int key) {
  if (places_[key] != recent_.end()) recent_.splice(recent_.begin(), recent_, places_[key]);
}

template <typename T>
Index RowCache<T>::grow_by(Index rows) {
  // Large slabs go straight back to the system when they are freed. A small problem takes small ones, which the next
  // problem of its batch can reuse without page faults.
  constexpr Index kLargeSlabBytes = Index{33} << 20;
  constexpr Index kSmallSlabBytes = Index{1} << 19;
  const Index row_bytes = stride_ * Index{sizeof(T)};
  const Index slab_bytes = row_bytes * length(places_) > kLargeSlabBytes ? kLargeSlabBytes : kSmallSlabBytes;
  const auto capacity = [&] { return length(recent_) + length(unused_); };
  while (length(unused_) < rows && capacity() < length(places_)) {
    Index added = std::min(divide_up(slab_bytes, row_bytes), length(places_) - capacity());
    if (!loan_.try_add(static_cast<double>(added * row_bytes), job_)) {
      if (capacity() >= kOwnRows) break;
      added = kOwnRows;
    }
    Buffer<T>& slab = slabs_.emplace_back(added * stride_);
    prefer_huge_pages(slab.data(), added * row_bytes);
    for (Index row = added - 1; row >= 0; --row) unused_.push_back(&slab[row * stride_]);
  }
  return capacity();
}

template <typename T>
T* RowCache<T>::insert(int key) {
  if (unused_.empty()) {
    places_[recent_.back().key] = recent_.end();
    unused_.push_back(recent_.back().values);
    recent_.pop_back();
  }
  recent_.push_front({key, unused_.back()});
  unused_.pop_back();
  places_[key] = recent_.begin();
  return recent_.front().values;
}

template class RowCache<float>;
template class RowCache<double>;

}  // namespace widemargin
