// Keeps rows of kernel values, and drops the least recently used when the memory budget lends no more.
#pragma once

#include <list>
#include <vector>

#include "core/buffer.h"
#include "core/scheduler.h"

namespace widemargin {

template <typename T>
class RowCache {
 public:
  // The owner's ticket must cover this many rows. All others are borrowed.
  static constexpr Index kOwnRows = 64;

  // Keys are below `size`, which is also the length of a row.
  RowCache(Index size, const Job& job);

  // Null if absent.
  const T* find(int key) const { return places_[key] == recent_.end() ? nullptr : places_[key]->values; }
  // Marks the key's row, if it has one, as the last to be dropped.
  void touch(int key);
  // Tries to make room for more rows without dropping any. Returns how many rows the cache can then hold.
  Index grow_by(Index rows);
  // Returns a row for an absent key, for the caller to fill.
  T* insert(int key);

 private:
  struct Entry {
    int key;
    T* values;
  };

  const Job& job_;
  Index stride_;
  std::list<Entry> recent_;
  std::vector<typename std::list<Entry>::iterator> places_;
  std::vector<T*> unused_;
  MemoryLoan loan_;
  std::vector<Buffer<T>> slabs_;
};

}  // namespace widemargin
