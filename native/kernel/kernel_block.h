// A block of a kernel matrix: the values between any rows and a list of columns, computed or precomputed. Solvers get
// their kernel values here, unless they keep them in a KernelMatrix.
#pragma once

#include <memory>
#include <vector>

#include "kernel/data_set.h"
#include "kernel/tiles.h"

namespace widemargin {

// Rows and columns are both named by their row numbers in the data. The list of columns must outlive its use.
template <typename T>
class KernelBlock {
 public:
  // The columns are packed in segments of this many, which threads can fill side by side.
  static constexpr Index kSegment = 1024;

  // These two have no columns until `pack`.
  explicit KernelBlock(const Points<T>& points) : points_(&points) {}
  explicit KernelBlock(DataSet& data);
  // The columns are these centers, in a feature space of their own.
  KernelBlock(const RowSet& centers, const Team& team);

  void pack(Span<const int> columns, const Team& team);

  Index size() const { return columns_.size(); }
  // The room that a row of values needs. What is written beyond size() means nothing.
  Index padded_size() const { return round_up(size(), Vec<T>::kLanes); }
  Index bytes() const;

  // values[t * stride + c] = k(rows[t], column c), on the calling thread.
  void fill(Span<const int> rows, TileWorker<T>& worker, T* values, Index stride) const;
  // As `fill`, for the rows of another matrix.
  void fill(const Matrix& matrix, Span<const int> rows, TileWorker<T>& worker, T* values, Index stride) const;
  // As `fill`, with the team sharing out the columns. It has one of the workers for each thread.
  void fill(Span<const int> rows, const Team& team, Span<TileWorker<T>> workers, T* values, Index stride) const;

  // sums[t] += sum over c of weights[c] * k(rows[t], column c), for a kernel that is not precomputed. The weights are
  // padded with zeros.
  void add_product(Span<const int> rows, const T* weights, TileWorker<T>& worker, double* sums) const;

  // Each column's kernel value with itself. It throws if one overflows.
  std::vector<double> diagonal() const;

 private:
  Index segments() const { return divide_up(size(), kSegment); }
  void fill_segments(Span<const Point<T>> targets, Index first, Index end, TileWorker<T>& worker, T* values,
                     Index stride) const;
  void look_up(const Matrix& matrix, Span<const int> rows, T* values, Index stride) const;

  std::unique_ptr<DataSet> own_data_;
  // Null for the precomputed kernel, whose values are in `precomputed_`.
  const Points<T>* points_ = nullptr;
  Matrix precomputed_;
  Span<const int> columns_;
  std::vector<Panels<T>> segments_;
};

// One block over the data for each thread of the team.
std::vector<KernelBlock<double>> kernel_blocks(DataSet& data, const Team& team);

// The kernel value of each of the rows with itself, without packing all of them at once.
std::vector<double> kernel_diagonal(DataSet& data, Span<const int> rows, const Team& team);

}  // namespace widemargin
