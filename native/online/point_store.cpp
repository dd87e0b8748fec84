#include "online/point_store.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>

#include "kernel/terms.h"

namespace widemargin {
namespace {

using V = Vec<double>;

// Each adds one column's term to a total, for vectors and for scalars.
struct Product {
  template <typename T>
  static T add(T x, T z, T total) {
    return multiply_add(x, z, total);
  }
};

struct SquaredGap {
  template <typename T>
  static T add(T x, T z, T total) {
    return multiply_add(x - z, x - z, total);
  }
};

struct Gap {
  template <typename T>
  static T add(T x, T z, T total) {
    using std::abs;
    return total + abs(x - z);
  }
};

template <typename Term>
double dense_sum(const double* a, const double* b, Index size) {
  V total = V::all(0);
  for (Index k = 0; k < size; k += V::kLanes) total = Term::add(V::load(a + k), V::load(b + k), total);
  return total.sum();
}

template <typename Term, typename Point>
double sparse_sum(const Point& a, const Point& b) {
  const Index a_size = length(a.indices);
  const Index b_size = length(b.indices);
  double total = 0;
  for (Index i = 0, j = 0; i < a_size || j < b_size;) {
    const int in_a = i < a_size ? a.indices[i] : INT_MAX;
    const int in_b = j < b_size ? b.indices[j] : INT_MAX;
    const double x = in_a <= in_b ? a.values[i++] : 0;
    const double z = in_b <= in_a ? b.values[j++] : 0;
    total = Term::add(x, z, total);
  }
  return total;
}

// The last few values go through a whole vector too, so that a value's position cannot change its bits.
template <typename Function>
void transform(double* values, Index size, const Function& activation) {
  Index i = 0;
  for (; i + V::kLanes <= size; i += V::kLanes) activation(V::load(values + i)).store(values + i);
  std::array<double, V::kLanes> rest{};
  std::copy(values + i, values + size, rest.begin());
  activation(V::load(rest.data())).store(rest.data());
  std::copy_n(rest.begin(), size - i, values + i);
}

}  // namespace

void PointStore::set_dense(Index slot, Span<const double> values, double offset) {
  Point point{std::vector<double>(round_up(values.size(), V::kLanes)), {}, offset, false};
  std::copy(values.begin(), values.end(), point.values.begin());
  replace(slot, std::move(point));
}

void PointStore::set_sparse(Index slot, Span<const double> values, Span<const int> indices, double offset) {
  replace(slot, {{values.begin(), values.end()}, {indices.begin(), indices.end()}, offset, true});
}

void PointStore::replace(Index slot, Point point) {
  if (slot == length(points_)) points_.emplace_back();
  stored_bytes_ += point.bytes() - points_[slot].bytes();
  points_[slot] = std::move(point);
}

template <typename Term>
void PointStore::sum_terms(const Point& query, Span<const int> others, double* sums) const {
  for (Index i = 0; i < others.size(); ++i) {
    const Point& other = points_[others[i]];
    const double sum = query.sparse ? sparse_sum<Term>(query, other)
                                    : dense_sum<Term>(query.values.data(), other.values.data(), length(query.values));
    sums[i] = sum + (query.offset + other.offset);
  }
}

void PointStore::kernel_values(Index slot, Span<const int> others, double* values) const {
  const Point& query = points_[slot];
  switch (kernel_.measure) {
    case Measure::kDotProduct:
      sum_terms<Product>(query, others, values);
      break;
    case Measure::kSquaredDistance:
      sum_terms<SquaredGap>(query, others, values);
      break;
    case Measure::kManhattanDistance:
      sum_terms<Gap>(query, others, values);
      break;
    case Measure::kPrecomputed:
      unreachable();
  }
  transform(values, others.size(), [&](V measure) { return kernel_value(measure, kernel_); });
}

}  // namespace widemargin
