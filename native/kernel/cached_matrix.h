// A kernel matrix that keeps whole rows. Its results are the same bits however few rows the cache gets to hold.
#pragma once

#include "kernel/row_cache.h"
#include "kernel/tiled_matrix.h"

namespace widemargin {

template <typename T>
class CachedMatrix final : public TiledMatrix<T> {
 public:
  CachedMatrix(Points<T>& points, Span<const int> rows, const Team& team)
      : TiledMatrix<T>(points, rows, team), cache_(rows.size()) {}

  void multiply_recurring(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                          double* sums) override;
  bool caches_rows() const override { return true; }

 private:
  bool defers_row(int place) const override { return cache_.find(place) != nullptr; }
  void fill_deferred_row(Index member, T* values) override;

  void load_rows(Span<const int> sources);
  void compute_rows(Span<const int> missing);
  void add_rows(Span<const int> sources, Span<const double> weights);

  RowCache<T> cache_;
  Panels<T> missing_panels_;
  std::vector<double> totals_;
};

}  // namespace widemargin
