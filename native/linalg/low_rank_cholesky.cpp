#include "linalg/low_rank_cholesky.h"

#include "linalg/vectors.h"

namespace widemargin {

void LowRankCholesky::solve_lower(double* vector) const {
  std::vector<double> earlier(width_);
  for (Index k = 0; k < size(); ++k) {
    vector[k] = (vector[k] - inner_product(features(k), earlier.data(), width_)) * (1 / pivots_[k]);
    add_multiple(vector[k], generator(k), width_, earlier.data());
  }
}

void LowRankCholesky::solve_upper(double* vector) const {
  std::vector<double> later(width_);
  for (Index k = size() - 1; k >= 0; --k) {
    vector[k] = (vector[k] - inner_product(generator(k), later.data(), width_)) * (1 / pivots_[k]);
    add_multiple(vector[k], features(k), width_, later.data());
  }
}

void LowRankCholesky::border(const double* z, double* row) const {
  for (Index k = 0; k < size(); ++k) row[k] = inner_product(generator(k), z, width_);
}

void LowRankCholesky::append(const double* z, const double* row, double pivot) {
  std::vector<double> residual(z, z + width_);
  for (Index k = 0; k < size(); ++k) add_multiple(-row[k], generator(k), width_, residual.data());
  for (const double value : residual) generators_.push_back(value / pivot);
  features_.insert(features_.end(), z, z + width_);
  pivots_.push_back(pivot);
}

// Rotating two columns of L is rotating their generators.
void LowRankCholesky::remove(Index position) {
  std::vector<double> removed(generator(position), generator(position + 1));
  for (std::vector<double>* rows : {&features_, &generators_}) {
    rows->erase(rows->begin() + position * width_, rows->begin() + (position + 1) * width_);
  }
  pivots_.erase(pivots_.begin() + position);
  rotations_.clear();
  for (Index k = position; k < size(); ++k) {
    rotations_.push_back(Rotation::absorbing(pivots_[k], inner_product(features(k), removed.data(), width_)));
    rotations_.back().apply(generators_.data() + k * width_, removed.data(), width_);
  }
}

}  // namespace widemargin
