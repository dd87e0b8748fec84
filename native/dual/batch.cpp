#include "dual/batch.h"

#include <algorithm>

#include "dual/solvers.h"

namespace widemargin {
namespace {

std::vector<int> used_rows(const DualBatch& batch) {
  std::vector<bool> used(batch.data.rows.rows);
  for (const DualProblem& problem : batch.problems) {
    for (const int row : problem.rows) used[row] = true;
  }
  std::vector<int> rows;
  for (int row = 0; row < length(used); ++row) {
    if (used[row]) rows.push_back(row);
  }
  return rows;
}

Index largest_size(const DualBatch& batch) {
  Index largest = 0;
  for (const DualProblem& problem : batch.problems) largest = std::max(largest, problem.size());
  return largest;
}

bool all_have_the_same_rows(const DualBatch& batch) {
  const Span<const int> first = batch.problems.front().rows;
  return std::all_of(batch.problems.begin(), batch.problems.end(), [&](const DualProblem& problem) {
    return problem.coupling.functions == 0 &&
           std::equal(first.begin(), first.end(), problem.rows.begin(), problem.rows.end());
  });
}

// Problems side by side have no serial part, so that wins unless it would leave threads idle or split a row cache.
int problems_at_once(const DualBatch& batch, const DataSet& data, const Team& team, MemoryLoan& loan) {
  constexpr Index kProblemsPerThread = 3;
  constexpr Index kTooSmallToShare = 2000;
  const Index largest = largest_size(batch);
  if (length(batch.problems) < kProblemsPerThread * team.width() && largest > kTooSmallToShare) return 1;
  if (should_cache_rows(data, largest, team.job()) && all_have_the_same_rows(batch)) return 1;
  const Index wanted = std::min<Index>(team.width(), length(batch.problems));
  int granted = 1;
  while (granted < wanted && loan.try_add(batch.least_bytes())) ++granted;
  return granted == wanted || largest <= kTooSmallToShare ? granted : 1;
}

}  // namespace

double DualBatch::least_bytes() const {
  const Matrix& rows = data.rows;
  const bool precomputed = data.kernel.name == KernelName::kPrecomputed;
  const double stored = static_cast<double>(rows.row_start(rows.rows)) / static_cast<double>(rows.rows);
  return dual_solver(settings.solver).bytes(largest_size(*this), precomputed ? 0 : stored, settings);
}

void DualBatch::solve(std::vector<DualSolution>& solutions, const Team& team) const {
  if (problems.empty()) return;
  DataSet data_set(data, used_rows(*this), settings.precision, team, distances);
  double total_size = 0;
  for (const DualProblem& problem : problems) total_size += static_cast<double>(problem.size());
  const DualSolver& solver = dual_solver(settings.solver);
  const auto solve_one = [&](Index k, Hessian& hessian) {
    Progress progress(team.job(), static_cast<double>(problems[k].size()) / total_size);
    solutions[k].solver = solver.name;
    solver.solve(problems[k], settings, hessian, progress, solutions[k]);
  };

  MemoryLoan loan;
  const int at_once = problems_at_once(*this, data_set, team, loan);
  if (at_once == 1 && all_have_the_same_rows(*this)) {
    Hessian shared(data_set, problems.front().rows, team);
    for (Index k = 0; k < length(problems); ++k) solve_one(k, shared);
    return;
  }
  // The largest go first, so that the threads end together.
  std::vector<int> order = consecutive(0, length(problems));
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return problems[a].size() > problems[b].size(); });
  team.narrowed(at_once).for_each(length(order), [&](Index turn, int /*worker*/) {
    const DualProblem& problem = problems[order[turn]];
    Hessian hessian(data_set, problem.rows, at_once == 1 ? team : team.narrowed(1), problem.coupling);
    solve_one(order[turn], hessian);
  });
}

}  // namespace widemargin
