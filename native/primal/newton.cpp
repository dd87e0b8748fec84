// Each step heads for the minimiser of the present regression, and goes as far as the objective falls. Full steps
// alone can cycle for ever.
#include <cmath>

#include "primal/newton_engine.h"

namespace widemargin {

void solve_by_newton(const PrimalRun& run) {
  constexpr std::int64_t kDefaultCap = 1000;
  constexpr int kMostIdleSteps = 4;
  constexpr double kRoundingShare = 1e-15;
  // An iterative solve is rough while the regression still changes.
  constexpr double kRough = 0.1;
  constexpr double kFine = 1e-10;

  const auto objective = [&] {
    return primal_objective(run.design.problem(), run.settings, run.solution.weights, run.values);
  };
  NewtonEngine engine(run);
  if (engine.measure()) return run.end(StopReason::kConverged);
  double least_gradient = engine.gradient_norm();

  for (int idle_steps = 0; idle_steps < kMostIdleSteps;) {
    if (!run.begin_iteration(kDefaultCap)) return;
    const bool settled = engine.step_keeps_regression() || idle_steps > 0;
    engine.find_step(
        std::max(settled ? kFine : kRough, engine.sufficient_gradient_norm() / 4 / engine.gradient_norm()));
    const double length = engine.step_keeps_regression() ? 1 : engine.best_length();
    const double gain = -length * engine.slope() / 2;
    engine.move(length);
    if (engine.measure() || engine.step_confirms_optimum()) return run.end(StopReason::kConverged);
    const bool advanced = engine.gradient_norm() < least_gradient / 2 || gain > kRoundingShare * objective();
    idle_steps = advanced ? 0 : idle_steps + 1;
    least_gradient = std::min(least_gradient, engine.gradient_norm());
  }
  run.end(StopReason::kStalled);
}

}  // namespace widemargin
