// The scaled rows of a learner, which come and go one at a time, and kernel values between them.
#pragma once

#include <vector>

#include "kernel/kernel_data.h"

namespace widemargin {

// A value's bits depend only on its two points, whichever comes first. So one that is computed again after a learner
// has been loaded equals the one that was kept before it was saved.
class PointStore {
 public:
  explicit PointStore(const Kernel& kernel) : kernel_(kernel) {}

  Index size() const { return length(points_); }

  // `slot` is at most one past the last. `offset` is added to the point's dot products.
  void set_dense(Index slot, Span<const double> values, double offset);
  void set_sparse(Index slot, Span<const double> values, Span<const int> indices, double offset);
  void clear(Index slot) { replace(slot, {}); }

  // The kernel of the point in `slot` and each of those in `others`.
  void kernel_values(Index slot, Span<const int> others, double* values) const;
  Index bytes() const { return stored_bytes_ + length(points_) * static_cast<Index>(sizeof(Point)); }

 private:
  struct Point {
    // If dense, padded with zeros to whole vectors.
    std::vector<double> values;
    std::vector<int> indices;
    double offset = 0;
    bool sparse = false;

    Index bytes() const { return 8 * length(values) + 4 * length(indices); }
  };

  void replace(Index slot, Point point);
  template <typename Term>
  void sum_terms(const Point& query, Span<const int> others, double* sums) const;

  Kernel kernel_;
  std::vector<Point> points_;
  Index stored_bytes_ = 0;
};

}  // namespace widemargin
