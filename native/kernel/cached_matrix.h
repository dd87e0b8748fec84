// A kernel matrix that keeps whole rows. Its results are the same bits however few rows the cache gets to hold.
#pragma once

#include "kernel/row_cache.h"
#include "kernel/row_groups.h"
#include "kernel/tiled_matrix.h"

namespace widemargin {

template <typename T>
class CachedMatrix final : public TiledMatrix<T> {
 public:
  CachedMatrix(DataSet& data, Span<const int> rows, const Team& team)
      : TiledMatrix<T>(data.points<T>(), rows, team), data_(data), cache_(rows.size(), team.job()) {}

  void multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                          double* sums) override;
  bool caches_rows() const override { return true; }

 private:
  const T* kept_row(int place) const override { return cache_.find(place); }

  void load_rows(Span<const int> sources);
  void compute_rows(Span<const int> missing);
  void compute_columns(RowGroup<T>& group, Index first_column, Span<const Point<T>> points, Span<T* const> rows);

  DataSet& data_;
  RowCache<T> cache_;
  std::vector<double> totals_;
  // The columns. They are found when the first row is needed.
  RowGroupList<T> groups_;
  std::vector<Panels<T>> spare_panels_ = std::vector<Panels<T>>(this->team_.width());
  PointScratch<T> missing_points_;
};

}  // namespace widemargin
