// The Hessian on a short list of variables, with the Cholesky factor of the part that belongs to a basis.
//
// What is factored is M = Q + w A'A, where A holds the equalities and w is a typical diagonal entry. On directions that
// keep the equalities it acts as Q does, and on a basis it is positive definite even where Q is singular.
#pragma once

#include <memory>

#include "dual/hessian.h"
#include "linalg/updatable_cholesky.h"

namespace widemargin {

// Variables are named by their place in the list.
class BasisMatrix {
 public:
  explicit BasisMatrix(const DualProblem& problem) : problem_(problem) {}
  virtual ~BasisMatrix() = default;

  // Starts on a new list, which must outlive its use. The factor is kept.
  virtual void open(Span<const int> variables) = 0;
  // The most memory that a list of this size can come to need.
  virtual double bytes(Index list_size) const = 0;

  // M[k][k]
  double diagonal(Index k) const { return diagonal_[k] + weight_; }
  // Of Q, over all lists so far.
  double largest_diagonal() const { return largest_diagonal_; }
  // gradient += Q changes. The gradient is padded to whole vectors.
  virtual void add_product(Span<const Change> changes, double* gradient) = 0;

  virtual UpdatableFactor& factor() = 0;
  // row = L^-1 M[basis][k]
  virtual void border(Index k, Span<const int> basis, double* row) = 0;
  virtual void append(Index k, const double* row, double pivot) = 0;

 protected:
  // It cancels from any step that keeps an equality.
  double offset() const { return problem_.equalities == 0 ? problem_.kernel_offset : 0; }
  // Takes the list, with the kernel's diagonal on it.
  void set_list(Span<const int> variables, const double* kernel_diagonal);

  const DualProblem& problem_;
  Span<const int> variables_;
  std::vector<double> diagonal_;
  double weight_ = 0;

 private:
  double largest_diagonal_ = 0;
};

// The columns of a low-rank factor for this problem, or 0 where a dense factor is the better one.
Index low_rank_width(const DualProblem& problem, const Hessian& hessian);
double dense_basis_bytes(Index list_size);
std::unique_ptr<BasisMatrix> make_basis_matrix(const DualProblem& problem, Hessian& hessian);

}  // namespace widemargin
