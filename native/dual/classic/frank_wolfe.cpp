// Pairwise Frank-Wolfe for a hard margin or a squared hinge with no free intercept (Alaíz and Suykens, 2018):
//
//   minimise  a'Qa / 2  over  a >= 0  with  sum t a = 1,
//
// where t[i] is the margin demanded of row i, so that linear[i] = -y[i] t[i]. Each step moves weight from the support
// vector with the largest margin to the row with the smallest, both relative to t. The dual problem of problem.h is
// this one divided by a'Qa, a factor that the loop applies between rounds.
#include <algorithm>

#include "dual/classic/pair_step.h"
#include "dual/classic/solvers.h"

namespace widemargin {
namespace {

// `rates[i]` is the value of variable i at its vertex of the simplex, and so turns its gradient into its relative
// margin, less one. Here `rising` is the towards vertex and `falling` the away vertex.
Pair vertices(const Iterate& iterate, Span<const double> rates) {
  Pair pair;
  for (int i = 0; i < rates.size(); ++i) {
    const double margin = rates[i] * iterate.gradient(i);
    if (WIDEMARGIN_RARELY(margin < pair.rise_slope)) {
      pair.rising = i;
      pair.rise_slope = margin;
    }
    // An away vertex with no weight to give would stop all progress.
    if (const double held = iterate.value(i) != 0 ? 0 : -HUGE_VAL; WIDEMARGIN_RARELY(margin + held > pair.fall_slope)) {
      pair.falling = i;
      pair.fall_slope = margin;
    }
  }
  return pair;
}

}  // namespace

void solve_frank_wolfe(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                       DualSolution& solution) {
  std::vector<double> rates(problem.size());
  double largest_margin = 0;
  for (Index i = 0; i < problem.size(); ++i) {
    rates[i] = -1 / problem.linear[i];
    largest_margin = std::max(largest_margin, std::abs(problem.linear[i]));
  }
  std::vector<double> start(problem.start.begin(), problem.start.end());
  if (std::all_of(start.begin(), start.end(), [](double value) { return value == 0; })) start[0] = rates[0];
  DualProblem simplex = problem;
  simplex.start = start;

  DescentStyle style;
  style.normalised = true;
  Descent descent({simplex, settings, hessian, progress, solution}, style);
  Columns columns(hessian, problem);
  PairStep step(descent, columns);
  descent.solve([&] {
    const Pair pair = vertices(descent.iterate(), rates);
    return pair.gap() * largest_margin > descent.tolerance() &&
           step.take({pair.rising, rates[pair.rising]}, {pair.falling, -rates[pair.falling]});
  });
}

}  // namespace widemargin
