// Products of a whole kernel matrix with a few columns, a strip of rows at a time.
#pragma once

#include <vector>

#include "core/scheduler.h"
#include "kernel/kernel_block.h"
#include "linalg/symmetric_matrix.h"

namespace widemargin {

// It keeps as many strips as the memory budget has room for, and computes the others each time, to the same bits.
class KernelStrips {
 public:
  KernelStrips(const KernelData& data, Index width, const Team& team);

  Index count() const { return divide_up(length(rows_), kStrip); }
  // `columns` is rows x width. Sets `products`, which is width x kStrip, to the strip's rows times them. Unless
  // `magnitudes` is null, sets it to the same with the absolute kernel values.
  void multiply(Index strip, const double* columns, int worker, double* products, double* magnitudes);

 private:
  std::vector<int> rows_;
  Index width_;
  Team team_;
  DataSet data_;
  std::vector<KernelBlock<double>> blocks_ = kernel_blocks(data_, team_);
  std::vector<TileWorker<double>> workers_ = tile_workers<double>(team_);
  MemoryLoan loan_;
  // Each is rows x kStrip, and empty until its first use.
  std::vector<Buffer<double>> kept_;
};

}  // namespace widemargin
