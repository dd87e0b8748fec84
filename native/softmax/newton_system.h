// The linear system of a Newton step.
//
// Row i adds costs[i] * (diag(p) - p p') times F[i]' F[i] to the Hessian, where p holds its probabilities. With many
// classes most of those are tiny, so the system keeps the large ones and an unbiased sample of the others. That changes
// the steps, but not the optimum, because the gradient is exact.
//
// Conjugate gradients run on S' H S. For each machine, S centers and scales the columns as the curvature weighs them.
#pragma once

#include "linalg/conjugate_gradients.h"
#include "softmax/class_products.h"

namespace widemargin {

// Subtracts the mean over several machines from each. That changes no probability, and the optimum's mean is zero.
void center_machines(Span<double> weights, Index machines);

class NewtonSystem final : private LinearOperator {
 public:
  NewtonSystem(Design& design, const SoftmaxProblem& problem, const ClassProducts& products);

  // Takes the Hessian at these probabilities, with at most about `samples` classes for the average row. Returns whether
  // it is the exact one.
  bool update(const double* probabilities, Index samples);
  // Takes the gradient, and returns the length of S' gradient.
  double set_gradient(Span<const double> gradient);
  // Returns whether the residual fell to `accuracy` times its first length.
  bool solve(double accuracy, std::int64_t most_iterations, Span<double> step);

 private:
  void apply(const double* vector, Index count, double* product) override;
  void sample_row(Index i, const double* probabilities, double threshold);
  void find_scales();
  // vector = S vector, and vector = S' vector.
  void to_weights(Span<double> vector) const;
  void from_weights(Span<double> vector) const;

  Design& design_;
  const SoftmaxProblem& problem_;
  const ClassProducts& products_;
  Index size_;
  // Row i has counts_[i] classes and their probabilities from i * classes on. The most probable class comes first.
  Buffer<int> counts_;
  Buffer<int> kept_;
  Buffer<double> shares_;
  double row_cost_ = 0;
  Buffer<double> means_;
  Buffer<double> scales_;
  // For each machine, the curvature of its intercept, and what is added to that.
  std::vector<double> totals_;
  std::vector<double> dampings_;
  Buffer<double> right_side_;
  Buffer<double> direction_;
  ConjugateGradients solver_;
};

}  // namespace widemargin
