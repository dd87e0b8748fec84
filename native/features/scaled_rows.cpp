#include "features/scaled_rows.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "linalg/vectors.h"

namespace widemargin {
namespace {

template <typename T>
double shifted_dot(Span<const T> values, const double* shift, const double* weights) {
  constexpr Index kSums = 8;
  std::array<double, kSums> sums{};
  Index j = 0;
  for (; j + kSums <= values.size(); j += kSums) {
    for (Index k = 0; k < kSums; ++k) sums[k] += (values[j + k] - shift[j + k]) * weights[j + k];
  }
  for (; j < values.size(); ++j) sums[0] += (values[j] - shift[j]) * weights[j];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

Index ScaledRows::rows_per_item() const {
  constexpr Index kValuesPerItem = Index{1} << 16U;
  return divide_up(kValuesPerItem, 1 + map_.matrix.row_start(map_.matrix.rows) / map_.matrix.rows);
}

Team ScaledRows::team_for(Index count) const {
  return team_.for_work(static_cast<double>(map_.matrix.row_start(map_.matrix.rows)) * count);
}

void ScaledRows::copy_rows(Index first, Index count, double* values) const {
  const double* shift = map_.shift.data();
  const double* factor = map_.factor.data();
  for (const int row : rows_.slice(first, count)) {
    if (map_.matrix.is_sparse()) {
      for (Index j = 0; j < width(); ++j) values[j] = (0 - shift[j]) * factor[j];
      map_.matrix.for_each_nonzero(row, [&](int j, double value) { values[j] = (value - shift[j]) * factor[j]; });
    } else {
      map_.matrix.with_row(row, [&](auto stored) {
        for (Index j = 0; j < stored.size(); ++j) values[j] = (stored[j] - shift[j]) * factor[j];
      });
    }
    values += width();
  }
}

// Threads take whole vectors, so each sum has one order and no partial copies of a wide result are needed.
void ScaledRows::multiply_transposed(const double* vectors, Index count, double* weights) const {
  const double* shift = map_.shift.data();
  std::fill_n(weights, count * width(), 0.0);
  team_for(count).for_each(count, [&](Index v, int) {
    double* sums = weights + v * width();
    double unshifted = 0;
    team_.narrowed(1).for_each(size(), [&](Index i, int) {
      const double multiple = vectors[v * size() + i];
      if (map_.matrix.is_sparse()) {
        unshifted += multiple;
        map_.matrix.for_each_nonzero(rows_[i], [&](int j, double value) { sums[j] += multiple * value; });
      } else {
        map_.matrix.with_row(rows_[i], [&](auto stored) {
          for (Index j = 0; j < stored.size(); ++j) sums[j] += multiple * (stored[j] - shift[j]);
        });
      }
    });
    for (Index j = 0; j < width(); ++j) sums[j] = (sums[j] - unshifted * shift[j]) * map_.factor[j];
  });
}

void ScaledRows::multiply(const double* weights, Index count, double* products) const {
  std::vector<double> folded(width());
  for (Index v = 0; v < count; ++v) {
    for (Index j = 0; j < width(); ++j) folded[j] = weights[v * width() + j] * map_.factor[j];
    const double offset = inner_product(folded.data(), map_.shift.data(), width());
    team_for(1).for_ranges(size(), rows_per_item(), [&](Index first, Index rows, int) {
      for (Index i = first; i < first + rows; ++i) {
        double total = -offset;
        if (map_.matrix.is_sparse()) {
          map_.matrix.for_each_nonzero(rows_[i], [&](int j, double value) { total += value * folded[j]; });
        } else {
          map_.matrix.with_row(rows_[i],
                               [&](auto stored) { total = shifted_dot(stored, map_.shift.data(), folded.data()); });
        }
        products[v * size() + i] = total;
      }
    });
  }
}

}  // namespace widemargin
