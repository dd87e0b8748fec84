#include "dual/hard_margin.h"

namespace widemargin {

bool is_hard_margin(const DualProblem& problem) {
  const auto is_conic = [](double bound) { return bound == 0 || std::isinf(bound); };
  return problem.diagonal_shift.empty() && std::all_of(problem.lower.begin(), problem.lower.end(), is_conic) &&
         std::all_of(problem.upper.begin(), problem.upper.end(), is_conic);
}

void rescale_along_ray(Iterate& iterate, double largest_diagonal) {
  // The squared distance between the classes' hulls, relative to the squared length of a row.
  constexpr double kLeastSeparation = 1e-12;
  const DualProblem& problem = iterate.problem();
  double curvature = 0;
  double slope = 0;
  double total = 0;
  for (Index i = 0; i < problem.size(); ++i) {
    const double value = iterate.value(i);
    curvature += value * (iterate.gradient(i) - problem.linear[i]);
    slope += value * problem.linear[i] + problem.epsilon * std::abs(value);
    total += std::abs(value);
  }
  if (slope >= 0) return;
  if (!(curvature > kLeastSeparation * largest_diagonal * total * total)) throw not_separable();
  const double factor = -slope / curvature;
  for (Index i = 0; i < problem.size(); ++i) {
    iterate.set_value(i, factor * iterate.value(i));
    iterate.gradient()[i] = problem.linear[i] + factor * (iterate.gradient(i) - problem.linear[i]);
  }
}

}  // namespace widemargin
