// The Cholesky factor of Z Z' plus a positive diagonal, where Z has few columns (Fine and Scheinberg, 2001).
//
// Below the diagonal, L[i][j] = z[i]'g[j], so only the rows z and the generators g are stored. Memory, and the time of
// every operation, are proportional to the size of Z.
#pragma once

#include "linalg/updatable_cholesky.h"

namespace widemargin {

class LowRankCholesky final : public UpdatableFactor {
 public:
  explicit LowRankCholesky(Index width) : width_(width) {}

  Index size() const override { return length(pivots_); }
  void solve_lower(double* vector) const override;
  void solve_upper(double* vector) const override;
  void remove(Index position) override;

  // row = L^-1 Z z
  void border(const double* z, double* row) const;
  // Adds z to Z. `row` is its border, and `pivot` is sqrt(z'z + its diagonal term - row'row).
  void append(const double* z, const double* row, double pivot);

 private:
  const double* features(Index k) const { return features_.data() + k * width_; }
  const double* generator(Index k) const { return generators_.data() + k * width_; }

  Index width_;
  std::vector<double> features_;
  std::vector<double> generators_;
  std::vector<double> pivots_;
};

}  // namespace widemargin
