// A symmetric matrix that stores its upper triangle, in square tiles.
//
// The columns are cut into strips of kStrip. A strip is row-major, and runs from row 0 to the end of its tile on the
// diagonal. That is the packed form that the register kernel reads, so a factorisation never copies anything.
#pragma once

#include <algorithm>

#include "core/team.h"

namespace widemargin {

// Three vector registers. It is stated here so that users of this header need not parse Eigen.
#if defined(__AVX512F__)
constexpr Index kStrip = 24;
#elif defined(__AVX__)
constexpr Index kStrip = 12;
#else
constexpr Index kStrip = 6;
#endif
constexpr Index kTileValues = kStrip * kStrip;

constexpr Index whole_strips(Index size) { return round_up(size, kStrip); }

class SymmetricMatrix {
 public:
  SymmetricMatrix() = default;
  // All zeros.
  SymmetricMatrix(Index size, const Team& team);
  // For a caller that writes all it reads, strip by strip. Its pages cost nothing until then.
  static SymmetricMatrix unfilled(Index size);

  // About 4 size^2.
  static double bytes(Index size);

  Index size() const { return size_; }
  Index strips() const { return divide_up(size_, kStrip); }

  // Entry (i, j), which is also entry (j, i).
  double& operator()(Index i, Index j) { return values_[place(std::min(i, j), std::max(i, j))]; }
  double operator()(Index i, Index j) const { return values_[place(std::min(i, j), std::max(i, j))]; }

  // strip(s)[i * kStrip + k] is entry (i, s * kStrip + k). Places below the diagonal or beyond size() may hold any
  // finite number.
  double* strip(Index s) { return values_.data() + strip_start(s); }
  const double* strip(Index s) const { return values_.data() + strip_start(s); }

  // Sets entries (row, first) to (row, first + count - 1), leaving out those left of the diagonal.
  void set_row(Index row, Index first, Index count, const double* values);
  void set_zero(const Team& team);
  // Adds a multiple of a matrix that is at least as large.
  void add(const SymmetricMatrix& other, double factor = 1);
  // Keeps the leading rows and columns, at no cost.
  void truncate(Index size) { size_ = std::min(size, size_); }

  // products = this * vectors. Both hold `count` vectors of size(), one after another.
  void multiply(const double* vectors, Index count, double* products, const Team& team) const;

 private:
  static Index strip_start(Index s) { return s * (s + 1) / 2 * kTileValues; }
  static Index place(Index row, Index column) { return strip_start(column / kStrip) + row * kStrip + column % kStrip; }

  Index size_ = 0;
  Buffer<double> values_;
};

}  // namespace widemargin
