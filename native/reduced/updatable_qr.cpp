#include "reduced/updatable_qr.h"

#include <algorithm>
#include <cmath>

#include "linalg/updatable_cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {

void UpdatableQr::rotate(Index kept, Index emptied, double pivot, double extra, Index first) {
  if (extra == 0) return;
  // Dividing first keeps the squares of tiny values from underflowing.
  const double size = std::max(std::abs(pivot), std::abs(extra));
  pivot /= size;
  const Rotation rotation = Rotation::absorbing(pivot, extra / size);
  rotation.apply(q_[kept].data(), q_[emptied].data(), rows());
  if (first < columns_) rotation.apply(&r_[kept][first], &r_[emptied][first], columns_ - first);
}

void UpdatableQr::eliminate(Index kept, Index emptied, Index column) {
  rotate(kept, emptied, r_[kept][column], r_[emptied][column], column);
  r_[emptied][column] = 0;
}

void UpdatableQr::append_column(const Vector& column) {
  for (Index k = 0; k < rows(); ++k) r_[k].push_back(inner_product(q_[k].data(), column.data(), rows()));
  const Index last = columns_++;
  for (Index k = last + 1; k < rows(); ++k) eliminate(last, k, last);
}

void UpdatableQr::append_row(const Vector& row) {
  const Index last = rows();
  for (Vector& each : q_) each.push_back(0);
  q_.emplace_back(last + 1).back() = 1;
  r_.push_back(row);
  for (Index k = 0; k < std::min(last, columns_); ++k) eliminate(k, last, k);
}

void UpdatableQr::remove_column(Index position) {
  for (Vector& each : r_) each.erase(each.begin() + position);
  --columns_;
  for (Index k = position; k < std::min(rows() - 1, columns_); ++k) eliminate(k, k + 1, k);
}

// All of the row's share of Q is gathered in the first row of Q', and below that R is triangular again.
void UpdatableQr::remove_row(Index position) {
  for (Index k = rows() - 1; k > 0; --k) rotate(k - 1, k, q_[k - 1][position], q_[k][position], k - 1);
  q_.erase(q_.begin());
  r_.erase(r_.begin());
  for (Vector& each : q_) each.erase(each.begin() + position);
}

UpdatableQr::Vector UpdatableQr::solve(const Vector& vector) const {
  Vector result(rows());
  for (Index k = rows() - 1; k >= 0; --k) {
    const double known = inner_product(r_[k].data() + k + 1, result.data() + k + 1, rows() - k - 1);
    result[k] = (inner_product(q_[k].data(), vector.data(), rows()) - known) / r_[k][k];
  }
  return result;
}

UpdatableQr::Vector UpdatableQr::solve_transposed(Vector vector) const {
  Vector result(rows());
  for (Index k = 0; k < rows(); ++k) {
    const double value = vector[k] / r_[k][k];
    add_multiple(-value, r_[k].data() + k + 1, rows() - k - 1, vector.data() + k + 1);
    add_multiple(value, q_[k].data(), rows(), result.data());
  }
  return result;
}

}  // namespace widemargin
