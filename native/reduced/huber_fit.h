// Ridge regression with the insensitive Huber loss, on columns F that arrive one at a time:
//
//   minimise  sum_i weights[i] loss(F[i] w + b - targets[i]) + ridge |w|^2,
//
// where loss(r) is zero up to |r| = epsilon, (|r| - epsilon)^2 up to delta, and straight from there on. Newton's method
// with an exact line search ends in a few steps (Bo, Wang and Jiao, 2007). The Hessian is kept between them, and
// corrected for the rows that enter or leave the curved part of the loss.
#pragma once

#include <vector>

#include "linalg/gram.h"

namespace widemargin {

struct HuberProblem {
  Span<const double> targets;
  Span<const double> weights;
  double epsilon = 0;
  double delta = 0;
  double ridge = 0;
  // Without it, b is zero.
  bool has_intercept = false;
};

class HuberFit {
 public:
  HuberFit(const HuberProblem& problem, const Team& team);

  // Its weight starts at zero.
  void add_column(Buffer<double> column);
  // Returns false if time ran out, or rounding error kept it from the optimum.
  bool refit();

  Index size() const { return length(columns_) - first_penalised(); }
  const double* column(Index k) const { return columns_[k + first_penalised()].data(); }
  double weight(Index k) const { return solution_[k + first_penalised()]; }
  double intercept() const { return problem_.has_intercept ? solution_.front() : 0; }
  // target += F factors
  void add_product(const std::vector<double>& factors, double* target) const;

  // The derivative of the objective by a row's fitted value.
  double slope(Index i) const { return slope_at(i, residuals_[i]); }
  // F[i] w
  double output(Index i) const { return residuals_[i] + problem_.targets[i] - intercept(); }
  double objective() const;
  // Summed with the weights.
  double squared_error() const;

 private:
  Index rows() const { return problem_.targets.size(); }
  Index first_penalised() const { return problem_.has_intercept ? 1 : 0; }
  double slope_at(Index i, double residual) const;
  double curvature_at(Index i, double residual) const;

  void multiply(const std::vector<double>& factors, Index first_column, double* target) const;
  std::vector<double> multiply_transposed(const std::vector<double>& values) const;
  void update_hessian();
  void solve_with_hessian(std::vector<double>& vector);
  double line_minimum(const std::vector<double>& direction, const std::vector<double>& rates, double first_slope) const;

  HuberProblem problem_;
  Team team_;
  // The intercept's column of ones and its weight come first.
  std::vector<Buffer<double>> columns_;
  std::vector<double> solution_;
  std::vector<double> residuals_;
  // The sum of curvatures_[i] F[i]'F[i].
  SymmetricMatrix hessian_;
  std::vector<double> curvatures_;
  GramAccumulator gram_;
};

}  // namespace widemargin
