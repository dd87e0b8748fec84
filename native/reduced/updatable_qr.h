// Factors A = QR of any matrix that gains and loses rows and columns, by Givens rotations (Gill, Golub, Murray and
// Saunders, 1974). Every operation takes time quadratic in its size, and errors do not grow from one to the next.
#pragma once

#include <vector>

#include "core/buffer.h"

namespace widemargin {

class UpdatableQr {
 public:
  using Vector = std::vector<double>;

  void append_column(const Vector& column);
  void append_row(const Vector& row);
  // Those after the position move up.
  void remove_column(Index position);
  void remove_row(Index position);

  // A^-1 v and A'^-1 v, for a square A.
  Vector solve(const Vector& vector) const;
  Vector solve_transposed(Vector vector) const;

 private:
  Index rows() const { return length(r_); }
  // Rotates two rows of Q' and R, so that `pivot` absorbs `extra`. Both rows of R are zero before column `first`.
  void rotate(Index kept, Index emptied, double pivot, double extra, Index first);
  void eliminate(Index kept, Index emptied, Index column);

  // The rows of Q' and of R.
  std::vector<Vector> q_;
  std::vector<Vector> r_;
  Index columns_ = 0;
};

}  // namespace widemargin
