// Two ways to solve the dual problem of problem.h a few variables at a time, the others held fixed.
//
// SVM-Light (Joachims, 1999) takes a working set of fixed size from both ends of the gradient, which solves
// Zoutendijk's problem for the steepest feasible direction. Chunking (Vapnik, 1982, as given by Cristianini and
// Shawe-Taylor, 2000) takes every support vector and the worst violators among the other rows.
#include <algorithm>

#include "dual/block_smo/block_smo.h"
#include "dual/classic/descent.h"
#include "dual/classic/solvers.h"
#include "dual/working_set.h"

namespace widemargin {
namespace {

// For the chunks, which can be of any size.
constexpr Index kChunkWorkingSet = 512;
// A chunk is solved until its violation is this share of the whole problem's. More would be undone by the next one.
constexpr double kChunkReduction = 1e-3;

// A new WorkingSet has no members to keep from an earlier one.
std::vector<int> steepest(Descent& descent, Span<const int> candidates, const Extremes& extremes, Index count) {
  WorkingSet chooser(descent.iterate(), descent.hessian().team());
  const Span<const int> chosen = chooser.choose(candidates, extremes, count);
  return {chosen.begin(), chosen.end()};
}

bool solve_working_set(Descent& descent, BlockSolver<double>& block, Index size) {
  // More accuracy would be undone by the next working set.
  constexpr double kReduction = 0.01;
  constexpr std::int64_t kStepsPerMember = 100;
  const Extremes present = descent.extremes();
  if (present.violation() <= descent.tolerance()) return false;
  const std::vector<int> members = steepest(descent, descent.active(), present, size);
  const BlockGoal goal{std::max(kReduction, descent.tolerance() / 2 / present.violation()),
                       std::min(descent.steps_left(), kStepsPerMember * length(members))};
  return descent.apply(block.solve(members, present, goal));
}

std::vector<int> next_chunk(Descent& descent, const Extremes& present, Index additions) {
  const Iterate& iterate = descent.iterate();
  std::vector<int> chunk;
  std::vector<int> violators;
  for (const int i : descent.active()) {
    if (iterate.value(i) != 0) {
      chunk.push_back(i);
    } else if (iterate.slack(i, present) < 0) {
      violators.push_back(i);
    }
  }
  const std::vector<int> added = steepest(descent, violators, present, additions);
  const auto middle = chunk.insert(chunk.end(), added.begin(), added.end());
  std::inplace_merge(chunk.begin(), middle, chunk.end());
  return chunk;
}

// Every variable outside the chunk is zero, so the chunk's problem is the whole one with those left out.
BlockResult solve_chunk(const Assignment& whole, Span<const int> chunk, double tolerance) {
  const auto pick = [&](auto values) {
    std::vector<std::decay_t<decltype(values[0])>> picked(values.empty() ? 0 : chunk.size());
    for (Index k = 0; k < length(picked); ++k) picked[k] = values[chunk[k]];
    return picked;
  };
  const auto rows = pick(whole.problem.rows);
  const auto linear = pick(whole.problem.linear);
  const auto lower = pick(whole.problem.lower);
  const auto upper = pick(whole.problem.upper);
  const auto shift = pick(whole.problem.diagonal_shift);
  const auto start = pick(whole.solution.values);
  const auto raises = pick(whole.problem.coupling.raises);
  const auto lowers = pick(whole.problem.coupling.lowers);
  DualProblem part = whole.problem;
  std::tie(part.coupling.raises, part.coupling.lowers) = std::tie(raises, lowers);
  std::tie(part.rows, part.linear, part.lower, part.upper, part.diagonal_shift, part.start) =
      std::tie(rows, linear, lower, upper, shift, start);

  std::vector<double> values(chunk.size());
  DualSolution solution = whole.solution;
  solution.values = values;
  Hessian hessian(whole.hessian.data(), rows, whole.hessian.team(), part.coupling);
  DescentStyle style;
  style.stage_tolerance = tolerance;
  Descent stage({part, whole.settings, hessian, whole.progress, solution}, style);
  BlockSolver<double> block(stage.iterate(), hessian);
  stage.run([&] { return solve_working_set(stage, block, kChunkWorkingSet); });

  BlockResult result{{}, stage.steps() - whole.solution.outcome.iterations, stage.gain(), stage.largest_diagonal()};
  for (Index k = 0; k < chunk.size(); ++k) {
    if (values[k] != start[k]) result.moves.push_back({chunk[k], values[k]});
  }
  return result;
}

}  // namespace

void solve_svmlight(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                    DualSolution& solution) {
  const auto size =
      std::min(static_cast<Index>(settings.options.number("workingSetSize").value_or(10)), kLargestWorkingSet);
  Hessian narrow(hessian.data(), problem.rows, team_for_step(hessian, size * problem.size()), problem.coupling);
  Descent descent({problem, settings, narrow, progress, solution});
  BlockSolver<double> block(descent.iterate(), narrow);
  descent.solve([&] { return solve_working_set(descent, block, size); });
}

void solve_chunking(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                    DualSolution& solution) {
  const auto additions = static_cast<Index>(settings.options.number("additions").value_or(500));
  const Assignment whole{problem, settings, hessian, progress, solution};
  DescentStyle style;
  style.shrinking = false;
  Descent descent(whole, style);
  descent.solve([&] {
    const Extremes present = descent.extremes();
    if (present.violation() <= descent.tolerance()) return false;
    const double goal = std::max(kChunkReduction * present.violation(), descent.tolerance() / 2);
    return descent.apply(solve_chunk(whole, next_chunk(descent, present, additions), goal));
  });
}

// The whole problem, and a chunk that may be as large.
double chunking_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  constexpr double kCopiedBytesPerVariable = 56;
  return 2 * block_smo_bytes(variables, values_per_row, settings) +
         kCopiedBytesPerVariable * static_cast<double>(variables);
}

}  // namespace widemargin
