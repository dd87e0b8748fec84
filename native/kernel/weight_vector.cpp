#include "kernel/weight_vector.h"

#include "kernel/tiles.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

constexpr Index kOffsetTerms = 2;

// At a large C the weight vector is a small difference of huge sums, so each addition keeps its rounding error.
inline void add_exactly(double term, double& sum, double& error) {
  const double total = sum + term;
  const double taken = total - sum;
  error += (sum - (total - taken)) + (term - taken);
  sum = total;
}

}  // namespace

WeightVector::WeightVector(Points<double>& points, Span<const int> rows, const Team& team)
    : points_(points), rows_(rows), team_(team), workers_(team.width()) {
  points.keep(team);
}

void WeightVector::multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets,
                            double* sums) {
  // Each value is read from memory for one use.
  constexpr double kOperationsPerValue = 2;
  if (sources.empty()) return;
  sums_.assign(slots_ + kOffsetTerms, 0);
  errors_ = sums_;
  cold_columns_ = {};
  team_.narrowed(1).for_ranges(sources.size(), kTargetsPerCall, [&](Index first, Index count, int /*worker*/) {
    for (const Point<double>& point : fetch(sources.slice(first, count), workers_[0])) {
      add_source(point, weights[first++]);
    }
  });
  for (Index j = 0; j < length(sums_); ++j) sums_[j] += errors_[j];

  const double work = kOperationsPerValue * points_.space().operations_per_value() * targets.size();
  team_.for_work(work).for_ranges(targets.size(), 4 * kTargetsPerCall, [&](Index first, Index count, int worker) {
    for (const Point<double>& point : fetch(targets.slice(first, count), workers_[worker])) {
      sums[first++] += product_with(point);
    }
  });
}

Span<const Point<double>> WeightVector::fetch(Span<const int> places, Worker& worker) const {
  worker.rows.resize(places.size());
  for (Index k = 0; k < places.size(); ++k) worker.rows[k] = rows_[places[k]];
  return points_.fetch(worker.rows, worker.points);
}

void WeightVector::add_source(const Point<double>& point, double weight) {
  const auto add = [&](Index at, double value) { add_exactly(weight * value, sums_[at], errors_[at]); };
  for (Index j = 0, end = points_.space().dense_slots(); j < end; ++j) add(j, point.dense[j]);
  for (int k = 0; k < point.hot_count; ++k) add(point.sparse[k].key, point.sparse[k].value);
  add(slots_, 1);
  add(slots_ + 1, point.offset);
  for (int k = point.hot_count; k < point.sparse_count; ++k) {
    const Index at = slots_ + kOffsetTerms + cold_columns_.insert(point.sparse[k].key);
    if (at == length(sums_)) {
      sums_.push_back(0);
      errors_.push_back(0);
    }
    add(at, point.sparse[k].value);
  }
}

double WeightVector::product_with(const Point<double>& point) const {
  double total = inner_product(point.dense, sums_.data(), points_.space().dense_slots());
  for (int k = 0; k < point.hot_count; ++k) total += point.sparse[k].value * sums_[point.sparse[k].key];
  for (int k = point.hot_count; k < point.sparse_count; ++k) {
    const int number = cold_columns_.find(point.sparse[k].key);
    if (number != KeyNumbers::kAbsent) total += point.sparse[k].value * sums_[slots_ + kOffsetTerms + number];
  }
  return total + (point.offset * sums_[slots_] + sums_[slots_ + 1]);
}

}  // namespace widemargin
