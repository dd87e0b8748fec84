// The factorisation A = L L' of a positive definite matrix, in place, and what can be done with it.
//
// Results do not depend on the threads, and every call can be cancelled. `vectors` is always `count` vectors of size(),
// one after another, and is overwritten by the answers. Up to kStrip vectors cost the same as one.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "linalg/symmetric_matrix.h"

namespace widemargin {

class Cholesky {
 public:
  enum class Status : std::uint8_t { kComplete, kFailedPivot, kStopped };

  // Is told the fraction of the work that is done, on the calling thread. Returning false stops the work.
  using Watcher = std::function<bool(double fraction)>;

  // A pivot fails unless it is finite and above this share of its diagonal entry. Below, it is rounding error.
  static constexpr double kLeastPivotShare = 1e-14;

  // Factors the matrix. Move it in, unless it is needed again.
  Cholesky(SymmetricMatrix matrix, const Team& team, const Watcher& watcher = {});

  Status status() const { return status_; }
  // Unless the status is kComplete, this is the factor of the leading size() rows and columns only, and row size() is
  // the one whose pivot failed.
  Index size() const { return factor_.size(); }
  // L[i][j], for j <= i.
  double lower(Index i, Index j) const { return factor_(j, i); }

  // L^-1 v
  void solve_lower(double* vectors, Index count) const { substitute(vectors, count, true, false); }
  // L'^-1 v
  void solve_upper(double* vectors, Index count) const { substitute(vectors, count, false, true); }
  // A^-1 v
  void solve(double* vectors, Index count) const { substitute(vectors, count, true, true); }

  // The diagonal of A^-1. It takes as long as the factorisation did.
  std::vector<double> inverse_diagonal() const;

  // An upper bound on the scratch space of the calls above.
  static double scratch_bytes(Index size, int threads);

 private:
  Index factor_diagonal_block(Index first, Index end, const std::vector<double>& diagonal);
  void keep_leading(Index size);
  void substitute(double* vectors, Index count, bool forward, bool backward) const;
  void forward_in_block(Index first, Index end, double* strip) const;
  void forward(Index first, double* strips, Index count) const;
  void backward(double* strips, Index count) const;
  Index strip_values() const { return factor_.strips() * kTileValues; }

  // Holds L'.
  SymmetricMatrix factor_;
  Team team_;
  Status status_ = Status::kComplete;
};

// `matrix` completes a sentence's subject, as in "The kernel matrix plus I / C".
inline Error not_positive_definite(const std::string& matrix) {
  return {"NOT_POSITIVE_DEFINITE",
          matrix +
              " is not positive definite to working precision. Lower C, scale the data (scale: 'standard'), or use "
              "a positive definite kernel such as 'rbf'."};
}

}  // namespace widemargin
