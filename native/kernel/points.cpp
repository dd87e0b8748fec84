#include "kernel/points.h"

#include <numeric>

#include "kernel/terms.h"

namespace widemargin {
namespace {

// Several points at a time, because each step of one sum must wait for the last.
template <KernelForm Form, int Count, typename T>
void sum_with_self(Point<T>* points, int dense_slots) {
  T sums[Count] = {};
  if constexpr (Form != KernelForm::kGaussianDirect && Form != KernelForm::kLaplacian) {
    for (int j = 0; j < dense_slots; ++j) {
      WIDEMARGIN_UNROLL
      for (int p = 0; p < Count; ++p) sums[p] = add_dense_term<Form>(points[p].dense[j], points[p].dense[j], sums[p]);
    }
  }
  for (int p = 0; p < Count; ++p) {
    Point<T>& point = points[p];
    T cold_sum = 0;
    for (int k = 0; k < point.sparse_count; ++k) {
      T& total = k < point.hot_count ? sums[p] : cold_sum;
      total = add_sparse_term<Form>(point.sparse[k].value, point.sparse[k].value, total);
    }
    point.self_sum = sums[p] + cold_sum;
  }
}

template <KernelForm Form, typename T>
void sum_with_self(Span<Point<T>> points, int dense_slots) {
  constexpr int kAtOnce = 6;
  Index k = 0;
  for (; k + kAtOnce <= points.size(); k += kAtOnce) sum_with_self<Form, kAtOnce>(&points[k], dense_slots);
  for (; k < points.size(); ++k) sum_with_self<Form, 1>(&points[k], dense_slots);
}

}  // namespace

template <typename T>
void PointBlock<T>::convert(const FeatureSpace& space, const Matrix& matrix, Span<const int> rows, Point<T>* points) {
  constexpr double kSpareRoom = 1.25;
  const int width = space.dense_slots();
  T* dense = scratch(dense_, rows.size() * width);
  sparse_.clear();
  sparse_.reserve(static_cast<Index>(kSpareRoom * space.sparse_values_per_row() * static_cast<double>(rows.size())));
  for (Index k = 0; k < rows.size(); ++k) points[k] = convert_row(space, matrix, rows[k], dense + k * width);

  // Only now have the sparse values stopped moving.
  const SparseValue<T>* sparse = sparse_.data();
  const Span<Point<T>> converted(points, rows.size());
  for (Point<T>& point : converted) {
    point.sparse = sparse;
    sparse += point.sparse_count;
  }
  with_form(space.form(), [&](auto form) { sum_with_self<form()>(converted, width); });
  if (!space.kernel().is_radial()) return;
  for (Point<T>& point : converted) point.offset = point.self_sum * T{-0.5};
}

template <typename T>
Point<T> PointBlock<T>::convert_row(const FeatureSpace& space, const Matrix& matrix, int row, T* dense) {
  const int width = space.dense_slots();
  const double* shift = space.dense_shift().data();
  const double* factor = space.dense_factor().data();
  double offset = space.common_offset();
  const Index first = length(sparse_);
  cold_.clear();

  if (space.is_plainly_dense() && !matrix.is_sparse() && matrix.columns == width) {
    matrix.with_row(row, [&](auto values) {
      for (int j = 0; j < width; ++j) dense[j] = static_cast<T>((values[j] - shift[j]) * factor[j]);
    });
  } else {
    for (int j = 0; j < width; ++j) dense[j] = static_cast<T>((0 - shift[j]) * factor[j]);
    matrix.for_each_nonzero(row, [&](int index, double value) {
      const FeatureSpace::Column& column = space.column(index);
      if (column.slot != FeatureSpace::kCold && column.slot < width) {
        dense[column.slot] = static_cast<T>((value - column.shift) * column.factor);
        return;
      }
      const double scaled = value * column.factor;
      if (column.shift != 0) offset -= column.shift * column.factor * scaled;
      if (column.slot == FeatureSpace::kCold) {
        cold_.push_back({index, static_cast<T>(scaled)});
      } else {
        sparse_.push_back({column.slot, static_cast<T>(scaled)});
      }
    });
  }
  const auto hot_count = static_cast<int>(length(sparse_) - first);
  sparse_.insert(sparse_.end(), cold_.begin(), cold_.end());
  return {dense, nullptr, hot_count, hot_count + static_cast<int>(cold_.size()), static_cast<T>(offset), 0};
}

template <typename T>
void Points<T>::keep(const Team& team) {
  constexpr Index kRowsPerBlock = 256;
  if (keep_asked_.exchange(true)) return;
  const double row_bytes =
      sizeof(Point<T>) + sizeof(T) * space_.dense_slots() + sizeof(SparseValue<T>) * space_.sparse_values_per_row();
  // Jobs may hold one copy of their input beside the budget.
  const double bytes = row_bytes * static_cast<double>(matrix_.rows);
  const double free_bytes = std::is_same_v<T, float> ? matrix_.bytes() : 0;
  if (bytes > free_bytes && !loan_.try_add(bytes - free_bytes, team.job())) return;

  points_.resize(matrix_.rows);
  blocks_.resize(divide_up(matrix_.rows, kRowsPerBlock));
  team.for_ranges(matrix_.rows, kRowsPerBlock, [&](Index first, Index count, int /*worker*/) {
    blocks_[first / kRowsPerBlock].convert(space_, matrix_, consecutive(first, count), &points_[first]);
  });
  kept_ = true;
}

template <typename T>
Span<const Point<T>> Points<T>::fetch(Span<const int> rows, PointScratch<T>& scratch_space) const {
  Point<T>* points = scratch(scratch_space.points, rows.size());
  if (kept_) {
    for (Index k = 0; k < rows.size(); ++k) points[k] = points_[rows[k]];
  } else {
    scratch_space.block.convert(space_, matrix_, rows, points);
  }
  return {points, rows.size()};
}

std::vector<int> consecutive(Index first, Index count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), static_cast<int>(first));
  return numbers;
}

template class PointBlock<float>;
template class PointBlock<double>;
template class Points<float>;
template class Points<double>;

}  // namespace widemargin
