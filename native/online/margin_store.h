// What a step along the path of an exact update multiplies and solves with (Cauwenberghs and Poggio, 2001): the kernel
// values of the rows on the margin, here called members, against all rows, and a Cholesky factor over the members.
// src/backend/problems/online.ts states each operation.
#pragma once

#include <memory>
#include <vector>

#include "linalg/updatable_cholesky.h"
#include "online/point_store.h"

namespace widemargin {

class MarginStore {
 public:
  explicit MarginStore(std::shared_ptr<const PointStore> points) : points_(std::move(points)) {}

  const PointStore& points() const { return *points_; }
  Index size() const { return length(slots_); }
  Index member_count() const { return length(columns_); }
  Index bytes() const;

  void push(int slot);
  void drop(Index position);
  void column(Index position, double* values) const { points_->kernel_values(slots_[position], slots_, values); }

  void admit(Index position, const double* column, const double* factor_row);
  void release(Index member);
  void add_columns(const double* weights, double* total) const;
  const UpdatableCholesky& factor() const { return factor_; }

 private:
  std::shared_ptr<const PointStore> points_;
  std::vector<int> slots_;
  std::vector<int> member_slots_;
  std::vector<std::vector<double>> columns_;
  UpdatableCholesky factor_;
};

}  // namespace widemargin
