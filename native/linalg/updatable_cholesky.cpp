#include "linalg/updatable_cholesky.h"

#include <cmath>

#include "linalg/vectors.h"

namespace widemargin {

Rotation Rotation::absorbing(double& pivot, double extra) {
  const double radius = std::sqrt(pivot * pivot + extra * extra);
  const Rotation rotation{pivot / radius, extra / radius};
  pivot = radius;
  return rotation;
}

void Rotation::apply(double* __restrict kept, double* __restrict extra, Index size) const {
  const auto [c, s] = *this;
  for (Index i = 0; i < size; ++i) {
    const double before = kept[i];
    kept[i] = c * before + s * extra[i];
    extra[i] = c * extra[i] - s * before;
  }
}

void UpdatableFactor::follow_removal(std::vector<double>& solved) const {
  const Index position = size() - length(rotations_);
  double extra = solved[position];
  solved.erase(solved.begin() + position);
  for (Index k = position; k < length(solved); ++k) rotations_[k - position].apply(&solved[k], &extra, 1);
}

void UpdatableCholesky::solve_lower(double* vector) const {
  for (const std::vector<double>& column : columns_) {
    *vector *= 1 / column[0];
    add_multiple(-*vector, column.data() + 1, length(column) - 1, vector + 1);
    ++vector;
  }
}

void UpdatableCholesky::solve_upper(double* vector) const {
  for (Index k = size() - 1; k >= 0; --k) {
    const std::vector<double>& column = columns_[k];
    vector[k] = (vector[k] - inner_product(column.data() + 1, vector + k + 1, length(column) - 1)) * (1 / column[0]);
  }
}

void UpdatableCholesky::append(const double* row, double pivot) {
  for (std::vector<double>& column : columns_) column.push_back(*row++);
  columns_.push_back({pivot});
}

// The removed column is rotated into those after it, one by one.
void UpdatableCholesky::remove(Index position) {
  std::vector<double> removed = std::move(columns_[position]);
  columns_.erase(columns_.begin() + position);
  for (Index k = 0; k < position; ++k) columns_[k].erase(columns_[k].begin() + (position - k));
  rotations_.clear();
  for (Index k = position; k < size(); ++k) {
    std::vector<double>& column = columns_[k];
    double* extra = &removed[k - position + 1];
    rotations_.push_back(Rotation::absorbing(column[0], *extra));
    rotations_.back().apply(column.data() + 1, extra + 1, length(column) - 1);
  }
}

}  // namespace widemargin
