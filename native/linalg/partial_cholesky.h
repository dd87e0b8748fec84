// The leading columns of a pivoted Cholesky factor (Fine and Scheinberg, 2001), which gains one column at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/tile_product.h"

namespace widemargin {

// Each strip of rows holds its part of all the columns.
class PartialCholesky {
 public:
  PartialCholesky(Index stride, Index capacity) : stride_(stride), capacity_(capacity), values_(stride * capacity) {}

  // Takes what the factor explains out of the kernel columns of the given rows.
  void reduce(Span<const int> rows, double* columns, const Team& team) {
    reduced_ = size_;
    if (size_ == 0) return;
    std::vector<double> left(size_ * kStrip);
    for (Index c = 0; c < rows.size(); ++c) {
      for (Index k = 0; k < size_; ++k) left[k * kStrip + c] = entry(rows[c], k);
    }
    const Team workers = team.for_work(static_cast<double>(size_ * stride_ * kStrip));
    workers.for_ranges(stride_, kStrip, [&](Index first, Index, int) {
      alignas(64) double tile[kTileValues] = {};
      add_tile_product(left.data(), &entry(first, 0), size_, 1, tile);
      for (Index c = 0; c < rows.size(); ++c) {
        for (Index i = 0; i < kStrip; ++i) columns[c * stride_ + first + i] -= tile[c * kStrip + i];
      }
    });
  }

  // Turns one of the columns last reduced into the factor's next column, in place, and keeps a copy.
  void append(int row, double pivot, double* column) {
    const double scale = 1 / std::sqrt(pivot);
    for (Index first = 0; first < stride_; first += kStrip) {
      double* part = column + first;
      for (Index k = reduced_; k < size_; ++k) {
        const double weight = entry(row, k);
        const double* earlier = &entry(first, k);
        for (Index i = 0; i < kStrip; ++i) part[i] -= weight * earlier[i];
      }
      for (Index i = 0; i < kStrip; ++i) part[i] *= scale;
      std::copy_n(part, kStrip, &entry(first, size_));
    }
    ++size_;
  }

 private:
  double& entry(Index row, Index k) { return values_[(row / kStrip * capacity_ + k) * kStrip + row % kStrip]; }

  Index stride_;
  Index capacity_;
  Index size_ = 0;
  Index reduced_ = 0;
  Buffer<double> values_;
};

}  // namespace widemargin
