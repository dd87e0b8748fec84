// What the Newton and Lagrangian methods share. Near any weights, a squared loss is a ridge regression on the rows that
// lie outside their intervals. The methods differ in which regression they solve next, and how far they follow it.
#pragma once

#include "primal/ridge_system.h"
#include "primal/solvers.h"

namespace widemargin {

class NewtonEngine {
 public:
  explicit NewtonEngine(const PrimalRun& run);

  // Takes the regression that matches the loss at the present weights. Returns whether those meet the tolerance.
  bool measure();
  // Takes another regression. target(i) gives a row's target, or nothing to leave it out.
  template <typename Target>
  void impose(const Target& target) {
    active_.clear();
    for (int i = 0; i < run_.design.rows(); ++i) {
      const std::optional<double> own = target(i);
      is_active_[i] = own ? 1 : 0;
      targets_[i] = own.value_or(0);
      if (own) active_.push_back(i);
    }
    compute_gradient();
  }

  // Finds the step to the regression's minimiser. `accuracy` is as for RidgeSystem.
  void find_step(double accuracy);
  // Whether the loss at the end of the step matches the regression, which makes that the optimum.
  bool step_keeps_regression() const { return keeps_regression_; }
  // The length that minimises the objective along the step. The regression must be the measured one.
  double best_length() const;
  void move(double length);
  // Whether the step just taken confirmed the optimum, where rounding keeps the gradient from showing it.
  bool step_confirms_optimum();

  double gradient_norm() const { return gradient_norm_; }
  // The norm at which the gradient meets the tolerance.
  double sufficient_gradient_norm() const;
  // The objective's derivative along the step.
  double slope() const { return inner_product(gradient_.data(), step_.data(), length(step_)); }
  Span<const double> gradient() const { return gradient_; }

 private:
  void compute_gradient();

  const PrimalRun& run_;
  const PrimalProblem& problem_;
  std::unique_ptr<RidgeSystem> system_;
  std::vector<int> active_;
  std::vector<char> is_active_;
  Buffer<double> targets_;
  std::vector<double> gradient_;
  std::vector<double> step_;
  // F times the step.
  Buffer<double> changes_;
  double gradient_norm_ = 0;
  double largest_change_ = 0;
  bool step_is_exact_ = false;
  bool keeps_regression_ = false;
};

}  // namespace widemargin
