// A kernel matrix that computes every value when it is needed.
#pragma once

#include "kernel/kernel_matrix.h"
#include "kernel/kernel_sums.h"

namespace widemargin {

template <typename T>
class TiledMatrix : public KernelMatrix<T> {
 public:
  TiledMatrix(Points<T>& points, Span<const int> rows, const Team& team)
      : points_(points), rows_(rows), team_(team), sums_(points, team) {}

  void multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) override;
  const T* open_block(Span<const int> members) override;
  T* block_row(Index member) override;

 protected:
  // Whether a row of the block is better made when first asked for than with the others in whole tiles.
  virtual bool defers_row(int place) const;
  virtual void fill_deferred_row(Index member, T* values);

  void data_rows(Span<const int> places, std::vector<int>& rows) const;

  Points<T>& points_;
  Span<const int> rows_;
  Team team_;
  std::vector<TileWorker<T>> workers_ = tile_workers<T>(team_);
  std::vector<int> members_;
  Panels<T> block_panels_;

 private:
  KernelSums<T> sums_;
  std::vector<int> source_rows_;
  std::vector<int> target_rows_;
  // Rows lie in the order that they were made, so those never asked for take no cache.
  Buffer<T> block_;
  std::vector<T*> block_rows_;
  Index rows_made_ = 0;
};

}  // namespace widemargin
