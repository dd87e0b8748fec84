// A kernel matrix that keeps whole rows, where that pays. A value in fresh memory costs as much as a few hundred
// multiply-adds, so the matrix counts the work that repeated sources cause, and takes only the memory that this work
// pays for. Its results are the same bits however few rows the cache gets to hold.
#pragma once

#include "kernel/row_cache.h"
#include "kernel/row_groups.h"
#include "kernel/tiled_matrix.h"

namespace widemargin {

template <typename T>
class CachedMatrix final : public TiledMatrix<T> {
 public:
  CachedMatrix(DataSet& data, Span<const int> rows, const Team& team);

  void multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                          double* sums) override;
  bool caches_rows() const override { return caching_; }

 private:
  const T* kept_row(int place) const override { return cache_.find(place); }

  void count_repeats(Span<const int> sources, Index targets);
  Index make_room(Span<const int> sources);
  void load_rows(Span<const int> sources);
  void compute_rows(Span<const int> missing);
  void compute_columns(RowGroup<T>& group, Index first_column, Span<const Point<T>> points, Span<T* const> rows);

  DataSet& data_;
  RowCache<T> cache_;
  Index capacity_ = 0;
  // Until this is set, products are computed afresh, and the solver is free to shrink.
  bool caching_;
  // Whether each row has been a source, and how many have.
  std::vector<bool> seen_;
  Index seen_count_ = 0;
  // The multiply-adds that products with sources seen before would cost with no cache.
  double repeated_work_ = 0;
  std::vector<double> totals_;
  // The columns. They are found when the first row is needed.
  RowGroupList<T> groups_;
  std::vector<Panels<T>> spare_panels_ = std::vector<Panels<T>>(this->team_.width());
  PointScratch<T> missing_points_;
};

}  // namespace widemargin
