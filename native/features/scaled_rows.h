// Explicit features Z, for a kernel matrix that is Z Z'. Sparse rows stay sparse: their shift is applied implicitly.
//
// The caller's values are scaled as they are read, and never copied. Features (features.h) makes a copy instead, which
// pays for a method that visits single rows many times but would double the memory of a least-squares fit.
#pragma once

#include <vector>

#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// Feature j is (x[j] - shift[j]) * factor[j]. A sparse matrix's indices must be below the length of those two.
struct FeatureMap {
  Matrix matrix;
  Span<const double> shift;
  Span<const double> factor;
};

// Some rows of a feature map, named by their place in that list.
class ScaledRows {
 public:
  ScaledRows(const FeatureMap& map, Span<const int> rows, const Team& team) : map_(map), rows_(rows), team_(team) {}

  Index size() const { return rows_.size(); }
  Index width() const { return map_.shift.size(); }

  // Writes `count` dense rows, from `first` on.
  void copy_rows(Index first, Index count, double* values) const;
  // weights = Z' vectors, and products = Z weights. Each array holds `count` vectors, one after another.
  void multiply_transposed(const double* vectors, Index count, double* weights) const;
  void multiply(const double* weights, Index count, double* products) const;

 private:
  Index rows_per_item() const;
  Team team_for(Index count) const;

  FeatureMap map_;
  Span<const int> rows_;
  Team team_;
};

}  // namespace widemargin
