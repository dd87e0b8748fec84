#include "primal/newton_engine.h"

#include <cmath>

#include "primal/line_search.h"

namespace widemargin {

NewtonEngine::NewtonEngine(const PrimalRun& run)
    : run_(run),
      problem_(run.design.problem()),
      system_(make_ridge_system(run.settings.form, run.design)),
      is_active_(problem_.size()),
      targets_(problem_.size()),
      gradient_(run.design.columns()),
      step_(run.design.columns()),
      changes_(problem_.size()) {}

void NewtonEngine::compute_gradient() {
  run_.design.combine(active_, gradient_.data(),
                      [&](int i, const StoredRow&) { return problem_.curvature(i) * (run_.values[i] - targets_[i]); });
  add_multiple(1, run_.solution.weights.data(), length(gradient_), gradient_.data());
  gradient_norm_ = std::sqrt(inner_product(gradient_.data(), gradient_.data(), length(gradient_)));
  if (!std::isfinite(gradient_norm_)) throw primal_overflow();
}

// The weights are within |gradient| of the optimum, so no row's value is off by more than its length times that. The
// second bound is for a small C or short rows, where all values are below the tolerance.
double NewtonEngine::sufficient_gradient_norm() const {
  const Span<const double> weights = run_.solution.weights;
  const double weight_norm = std::sqrt(inner_product(weights.data(), weights.data(), weights.size()));
  return run_.settings.tolerance * std::min(1 / run_.design.longest_row(), weight_norm);
}

bool NewtonEngine::measure() {
  active_.resize(problem_.size());
  Index count = 0;
  for (int i = 0; i < problem_.size(); ++i) {
    targets_[i] = problem_.nearest(i, run_.values[i]);
    const int outside = static_cast<int>(targets_[i] != run_.values[i]);
    is_active_[i] = static_cast<char>(outside | static_cast<int>(problem_.lower[i] == problem_.upper[i]));
    active_[count] = i;
    count += is_active_[i];
  }
  active_.resize(count);
  compute_gradient();
  Outcome& outcome = run_.solution.outcome;
  outcome.kkt_violation = run_.design.longest_row() * gradient_norm_;
  outcome.duality_gap = gradient_norm_ * gradient_norm_ / 2;
  return gradient_norm_ <= sufficient_gradient_norm();
}

void NewtonEngine::find_step(double accuracy) {
  const double sufficient = sufficient_gradient_norm() / 2 / gradient_norm_;
  const bool solved = system_->solve({active_, targets_, run_.solution.weights, gradient_}, accuracy, step_.data());
  step_is_exact_ = solved && (run_.settings.form != SystemForm::kIterative || accuracy <= sufficient);
  run_.design.multiply(step_.data(), changes_.data());
  Index mismatches = 0;
  largest_change_ = 0;
  for (Index i = 0; i < problem_.size(); ++i) {
    const double value = run_.values[i] + changes_[i];
    mismatches += problem_.nearest(i, value) != (is_active_[i] != 0 ? targets_[i] : value) ? 1 : 0;
    largest_change_ = std::max(largest_change_, std::abs(changes_[i]));
  }
  keeps_regression_ = mismatches == 0;
}

double NewtonEngine::best_length() const {
  const double step_square = inner_product(step_.data(), step_.data(), length(step_));
  return exact_length(slope(), run_.design.team().job(), [&](double trial, Bend& bend) {
    bend.derivative += trial * step_square;
    bend.curvature += step_square;
    for (Index i = 0; i < problem_.size(); ++i) {
      const double residual = problem_.residual(i, run_.values[i] + trial * changes_[i]);
      const double weighted = problem_.curvature(i) * changes_[i];
      bend.derivative += weighted * (residual - (run_.values[i] - targets_[i]));
      bend.curvature += weighted * changes_[i] * static_cast<double>(residual != 0);
    }
  });
}

void NewtonEngine::move(double length) {
  if (length == 0) return;
  add_multiple(length, step_.data(), run_.design.columns(), run_.solution.weights.data());
  add_multiple(length, changes_.data(), problem_.size(), run_.values.data());
}

bool NewtonEngine::step_confirms_optimum() {
  if (!step_is_exact_ || !keeps_regression_ || largest_change_ > run_.settings.tolerance) return false;
  run_.solution.outcome.kkt_violation = largest_change_;
  return true;
}

}  // namespace widemargin
