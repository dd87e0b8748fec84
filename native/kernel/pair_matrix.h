// The whole kernel matrix of two small classes. The values within a class are computed once for all its pairs, and
// those between two classes in one matrix product, so that all pairs together cost half of the data's kernel matrix.
#pragma once

#include <mutex>
#include <vector>

#include "kernel/kernel_block.h"
#include "kernel/row_groups.h"

namespace widemargin {

// Class c is `rows` from starts[c] up to starts[c + 1].
struct Classes {
  Span<const int> rows;
  Span<const int> starts;

  Index count() const { return starts.size() - 1; }
  Index size_of(int c) const { return starts[c + 1] - starts[c]; }
  Span<const int> rows_of(int c) const { return rows.slice(starts[c], size_of(c)); }
};

// Each class's kernel values with itself, kept while the budget has room. Any number of threads may use it.
template <typename T>
struct OwnValues {
  struct Entry {
    std::mutex mutex;
    Buffer<T> values;
  };

  explicit OwnValues(Index classes) : entries(classes) {}

  std::vector<Entry> entries;
  GroupLoan loan;
};

// One thread's matrix. Successive pairs are cheapest if they have the same first class.
template <typename T>
class PairMatrix {
 public:
  // No pair may have more than `most_rows` rows. The team has one thread.
  PairMatrix(DataSet& data, const Classes& classes, OwnValues<T>& own, Index most_rows, const Team& team);

  void load(int first, int second);
  // A data set whose precomputed kernel is this matrix. The rows of the first class come first.
  DataSet& data() { return precomputed_; }
  const T* row(Index place) const { return &values_[place * stride_]; }

 private:
  void write_own_values(int c, T* corner);

  Classes classes_;
  OwnValues<T>& own_;
  Team team_;
  Index stride_;
  Buffer<T> values_;
  DataSet precomputed_;
  TileWorker<T> worker_;
  int first_ = -1;
  KernelBlock<T> first_columns_;
  KernelBlock<T> own_columns_;
};

}  // namespace widemargin
