// Sequential minimal optimisation (Platt, 1999): each step solves the dual problem of problem.h over two variables, or
// over one where there is no equality. Its forms differ only in how they choose them.
#include <limits>

#include "dual/classic/solvers.h"
#include "dual/classic/threshold_smo.h"

namespace widemargin {
namespace {

// Fan, Chen and Lin (2005): keeps the steepest riser, and gives it the partner with which it would gain most if no
// bound were in the way.
int second_order_partner(Descent& descent, Columns& columns, const Pair& worst) {
  const DualProblem& problem = descent.problem();
  const Iterate& iterate = descent.iterate();
  const double* column = columns.column(worst.rising);
  const Span<const double> diagonal = columns.diagonal();
  const double own = diagonal[worst.rising] + problem.shift_of(worst.rising);
  const double least_curvature = std::numeric_limits<double>::epsilon() * descent.largest_diagonal();
  const int group = problem.group_of(worst.rising);
  int partner = worst.falling;
  double best_gain = 0;
  for (const int j : descent.active()) {
    // A bound in the way makes the slope minus infinity, and this product too.
    const double slope = iterate.fall_slope(j) - worst.rise_slope;
    const double signed_square = slope * std::abs(slope);
    const double curvature = std::max(own + diagonal[j] + problem.shift_of(j) - 2 * column[j], least_curvature);
    if (WIDEMARGIN_RARELY(signed_square > best_gain * curvature) && problem.group_of(j) == group) {
      best_gain = signed_square / curvature;
      partner = j;
    }
  }
  return partner;
}

Advance selection(const std::string& name, Descent& descent, Columns& columns, PairStep& step) {
  if (name == "platt") return platt_sweeps(descent, step);
  if (name == "modification-1") return keerthi_sweeps(descent, step, 1);
  if (name == "modification-2") return keerthi_sweeps(descent, step, 2);
  if (name == "max-violation" || descent.problem().equalities == 0) return [&] { return step.take_worst(); };
  return [&] {
    const Pair worst = Thresholds(descent.iterate()).fold(descent.active()).worst();
    if (!(worst.gap() > descent.tolerance())) return false;
    return step.take({worst.rising, 1}, {second_order_partner(descent, columns, worst), -1}) || step.take(worst);
  };
}

}  // namespace

void solve_smo(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
               DualSolution& solution) {
  Descent descent({problem, settings, hessian, progress, solution});
  Columns columns(hessian, problem);
  PairStep step(descent, columns);
  descent.solve(selection(settings.options.word("pairSelection").value_or("second-order"), descent, columns, step));
}

}  // namespace widemargin
