// Factors A = L L' of a positive definite matrix that gains and loses one row and column at a time
// (Gill, Golub, Murray and Saunders, 1974).
#pragma once

#include <vector>

#include "core/buffer.h"

namespace widemargin {

// A Givens rotation.
struct Rotation {
  double cosine;
  double sine;

  // The one that folds `extra` into a positive `pivot`, which it updates.
  static Rotation absorbing(double& pivot, double extra);
  void apply(double* kept, double* extra, Index size) const;
};

class UpdatableFactor {
 public:
  virtual ~UpdatableFactor() = default;

  virtual Index size() const = 0;
  // L^-1 v and L'^-1 v, in place.
  virtual void solve_lower(double* vector) const = 0;
  virtual void solve_upper(double* vector) const = 0;
  // Deletes a row and column of A. Those after it move up.
  virtual void remove(Index position) = 0;

  // Turns L^-1 v from before the last removal into L^-1 v without the removed entry, in linear time.
  void follow_removal(std::vector<double>& solved) const;

 protected:
  // One for each row after the last one removed.
  std::vector<Rotation> rotations_;
};

// Every operation takes time size()^2.
class UpdatableCholesky final : public UpdatableFactor {
 public:
  Index size() const override { return length(columns_); }
  void solve_lower(double* vector) const override;
  void solve_upper(double* vector) const override;
  void remove(Index position) override;

  // Borders A with a column a and a corner. `row` is L^-1 a, and `pivot` is sqrt(corner - row'row). The caller judges
  // whether that is clear of rounding error.
  void append(const double* row, double pivot);
  // Of L, on or below its diagonal.
  double entry(Index row, Index column) const { return columns_[column][row - column]; }

 private:
  // Each from the diagonal down.
  std::vector<std::vector<double>> columns_;
};

}  // namespace widemargin
