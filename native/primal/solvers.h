// The methods for the primal problem. Each starts from the solution's weights, and may leave out the objective.
#pragma once

#include "primal/design.h"

namespace widemargin {

// One solve, and the bookkeeping that its methods share.
struct PrimalRun {
  Design& design;
  const PrimalSettings& settings;
  Progress& progress;
  PrimalSolution& solution;
  // F times the starting weights, which are zero unless `is_warm`. A method may use the space.
  Span<double> values;
  bool is_warm;
  // The outcome of another method at work on the same problem, whose iterations count towards the progress.
  const Outcome* rival = nullptr;

  // Counts an iteration if the cap allows one more, and otherwise records why not.
  bool begin_iteration(std::int64_t default_cap) const {
    design.team().job().throw_if_ended();
    Outcome& outcome = solution.outcome;
    const std::int64_t iterations = outcome.iterations + (rival != nullptr ? rival->iterations : 0);
    if (outcome.kkt_violation) progress.converge(*outcome.kkt_violation, settings.tolerance, iterations);
    if (outcome.iterations >= settings.max_iterations.value_or(default_cap)) {
      outcome.stop_reason = StopReason::kMaxIterations;
      return false;
    }
    ++outcome.iterations;
    return true;
  }

  void end(StopReason reason) const { solution.outcome.stop_reason = reason; }
};

// The finite Newton method with an exact line search on the primal (Keerthi and DeCoste, 2005).
void solve_by_newton(const PrimalRun& run);
// The finite Newton method with Armijo steps on the implicit Lagrangian of the dual (Fung and Mangasarian, 2002).
void solve_by_armijo(const PrimalRun& run);
// The Lagrangian SVM iteration (Mangasarian and Musicant, 2001).
void solve_by_fixed_point(const PrimalRun& run);
// Dual coordinate descent with shrinking (Hsieh, Chang, Lin, Keerthi and Sundararajan, 2008).
void solve_by_dual_coordinates(const PrimalRun& run);
// For a plain loss: the method of multipliers with semismooth Newton steps (Yan and Li, 2020).
void solve_by_multipliers(const PrimalRun& run);
// Dual coordinate descent, in turns with Newton's method or the method of multipliers, until one of them converges.
void solve_by_race(const PrimalRun& run);
// For the L1 penalty: coordinate descent on successive quadratic models of the loss (Yuan, Ho and Lin, 2012).
void solve_by_primal_coordinates(const PrimalRun& run);

}  // namespace widemargin
