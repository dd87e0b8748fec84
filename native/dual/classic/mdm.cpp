// The method of Mitchell, Demyanov and Malozemov for the nearest points of two convex hulls (López Lázaro, 2008):
//
//   minimise  |w|^2 = t'Qt  over  t >= 0,  summing to 1 in each class.
//
// Each step moves weight within one class, from the row that lies furthest back to the one furthest forward. The hard
// margin and the squared hinge are this problem times 2 / |w|^2, a factor that the loop applies between rounds. The
// nu forms are this problem as they stand, for reduced hulls, or for one hull and the origin.
#include <algorithm>

#include "dual/classic/pair_step.h"
#include "dual/classic/solvers.h"

namespace widemargin {
namespace {

// A point of each hull: the given one, or else the first row of each class.
std::vector<double> start_in_both_hulls(const DualProblem& problem) {
  std::vector<double> start(problem.start.begin(), problem.start.end());
  const auto [least, greatest] = std::minmax_element(start.begin(), start.end());
  if (*least < 0 && *greatest > 0) return start;
  std::fill(start.begin(), start.end(), 0);
  start[std::max_element(problem.upper.begin(), problem.upper.end()) - problem.upper.begin()] = 1;
  start[std::min_element(problem.lower.begin(), problem.lower.end()) - problem.lower.begin()] = -1;
  return start;
}

}  // namespace

void solve_mdm(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
               DualSolution& solution) {
  const bool reduced = std::isfinite(problem.upper[0] - problem.lower[0]);
  const std::vector<double> start = reduced ? std::vector<double>() : start_in_both_hulls(problem);
  DualProblem hulls = problem;
  if (!reduced) hulls.start = start;

  DescentStyle style;
  style.normalised = !reduced;
  Descent descent({hulls, settings, hessian, progress, solution}, style);
  Columns columns(hessian, problem);
  PairStep step(descent, columns);
  descent.solve([&] {
    if (reduced) return step.take_worst();
    // The violation across the classes is at most the sum of those within them.
    const Pair pair = Thresholds(descent.iterate(), 2).fold(descent.active()).worst();
    return pair.gap() > descent.tolerance() / 2 && step.take(pair);
  });
}

}  // namespace widemargin
