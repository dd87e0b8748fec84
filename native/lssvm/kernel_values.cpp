#include "lssvm/kernel_values.h"

#include <algorithm>
#include <cmath>

#include "linalg/conjugate_gradients.h"
#include "lssvm/system.h"

namespace widemargin::lssvm {

KernelValues::KernelValues(const KernelData& data, Span<const int> used_rows, const Team& team)
    : team_(team), data_(data, used_rows, Precision::kDouble, team) {
  if (!data_.is_precomputed()) data_.points<double>().keep(team);
}

void KernelValues::prepare(Span<const int> rows, Columns& columns, const Team& team) {
  columns.rows = rows;
  if (!data_.is_precomputed()) columns.panels.pack(data_.points<double>(), rows, team);
}

void KernelValues::store(Span<const int> rows, const Columns& columns, int worker, double* values, Index stride) {
  if (!data_.is_precomputed()) {
    TileWorker<double>& own = workers_[worker];
    return own.tiles.store(data_.points<double>().fetch(rows, own.targets), columns.panels, values, stride);
  }
  for (Index t = 0; t < rows.size(); ++t) {
    data_.data().rows.with_row(rows[t], [&](auto row) {
      for (Index s = 0; s < columns.rows.size(); ++s) values[t * stride + s] = row[columns.rows[s]];
    });
  }
}

std::vector<double> KernelValues::diagonal(Span<const int> rows) {
  std::vector<double> values(rows.size());
  team_.narrowed(1).for_ranges(rows.size(), kColumnsAtOnce, [&](Index first, Index count, int) {
    prepare(rows.slice(first, count), columns_, team_);
    for (Index i = first; i < first + count; ++i) {
      if (data_.is_precomputed()) {
        data_.data().rows.with_row(rows[i], [&](auto row) { values[i] = row[rows[i]]; });
      } else {
        values[i] = columns_.panels.diagonal()[i - first];
      }
      if (!std::isfinite(values[i])) throw overflow_error();
    }
  });
  return values;
}

void KernelValues::multiply(Span<const int> rows, Span<const int> columns, const double* vectors, Index count,
                            double* products, bool interruptible) {
  std::fill_n(products, count * rows.size(), 0.0);
  double* weights = scratch(weights_, count * kColumnsAtOnce);
  for (Index start = 0; start < columns.size(); start += kColumnsAtOnce) {
    if (interruptible && team_.job().out_of_grace()) throw OutOfTime();
    prepare(columns.slice(start, kColumnsAtOnce), columns_, team_);
    const Index width = columns_.rows.size();
    std::fill_n(weights, count * kColumnsAtOnce, 0.0);
    for (Index v = 0; v < count; ++v) {
      std::copy_n(vectors + v * columns.size() + start, width, weights + v * kColumnsAtOnce);
    }
    const double work = (operations_per_value() + count) * static_cast<double>(rows.size() * width);
    team_.for_work(work).for_ranges(rows.size(), kTargetsPerCall, [&](Index first, Index size, int worker) {
      add_products(rows.slice(first, size), count, worker, products + first, rows.size());
    });
  }
}

void KernelValues::add_products(Span<const int> rows, Index count, int worker, double* products, Index stride) {
  TileWorker<double>& own = workers_[worker];
  if (count == 1 && !data_.is_precomputed()) {
    const auto points = data_.points<double>().fetch(rows, own.targets);
    return own.tiles.add_weighted(points, columns_.panels, weights_.data(), products);
  }
  double* values = scratch(own.values, rows.size() * kColumnsAtOnce);
  store(rows, columns_, worker, values, kColumnsAtOnce);
  for (Index t = 0; t < rows.size(); ++t) {
    for (Index v = 0; v < count; ++v) {
      products[v * stride + t] += dot(values + t * kColumnsAtOnce, &weights_[v * kColumnsAtOnce], columns_.rows.size());
    }
  }
}

}  // namespace widemargin::lssvm
