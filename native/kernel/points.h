// Rows converted to a feature space and a precision.
#pragma once

#include <atomic>
#include <vector>

#include "core/scheduler.h"
#include "kernel/feature_space.h"

namespace widemargin {

template <typename T>
struct SparseValue {
  // The slot of a hot column, or the index of a cold one.
  int key;
  T value;
};

// A view of one converted row. Its hot values come first, then its cold ones, each in ascending order of column.
template <typename T>
struct Point {
  const T* dense;
  const SparseValue<T>* sparse;
  int hot_count;
  int sparse_count;
  T offset;
  // The row's terms with itself, summed exactly as a tile sums them. A radial kernel's offset is minus half of it, so
  // that equal rows are at distance zero however long they are.
  T self_sum;
};

// Owns the values that a few points refer to.
template <typename T>
class PointBlock {
 public:
  void convert(const FeatureSpace& space, const Matrix& matrix, Span<const int> rows, Point<T>* points);

 private:
  Point<T> convert_row(const FeatureSpace& space, const Matrix& matrix, int row, T* dense);

  Buffer<T> dense_;
  std::vector<SparseValue<T>> sparse_;
  std::vector<SparseValue<T>> cold_;
};

// One thread's space for fetching points.
template <typename T>
struct PointScratch {
  PointBlock<T> block;
  Buffer<Point<T>> points;
};

// A matrix's rows as points. They are converted at each fetch unless kept; the values are the same either way.
template <typename T>
class Points {
 public:
  Points(const FeatureSpace& space, const Matrix& matrix) : space_(space), matrix_(matrix) {}

  const FeatureSpace& space() const { return space_; }
  // Converts all rows once, if the memory budget has room. Other threads may be fetching meanwhile.
  void keep(const Team& team);
  // The result is valid until `scratch` is next used.
  Span<const Point<T>> fetch(Span<const int> rows, PointScratch<T>& scratch) const;

 private:
  const FeatureSpace& space_;
  Matrix matrix_;
  std::atomic<bool> keep_asked_{false};
  std::atomic<bool> kept_{false};
  MemoryLoan loan_;
  std::vector<PointBlock<T>> blocks_;
  Buffer<Point<T>> points_;
};

// The numbers from `first` up to `first + count`.
std::vector<int> consecutive(Index first, Index count);

}  // namespace widemargin
