#include "dual/batch.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "dual/merged_problem.h"
#include "dual/solvers.h"
#include "kernel/row_groups.h"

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

// Whether it is likely to end in about the time that waking other threads takes.
bool is_brief(const DualBatch& batch) {
  constexpr double kFewOperations = 1e7;
  constexpr double kActivation = 16;
  const double per_value = kActivation + batch.data.rows.stored_per_row();
  return length(batch.problems) == 1 && std::pow(largest_size(batch), 2) * per_value < kFewOperations;
}

bool may_merge(const DualBatch& batch) {
  constexpr Index kFewVariables = 1000;
  return (batch.settings.solver == "auto" || batch.settings.solver == "block-smo") &&
         !batch.data.kernel.is_precomputed() && largest_size(batch) > kFewVariables &&
         std::all_of(batch.problems.begin(), batch.problems.end(), MergedProblem::can_merge);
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
  while (granted < wanted && loan.try_add(batch.least_bytes(), team.job())) ++granted;
  return granted == wanted || largest <= kTooSmallToShare ? granted : 1;
}

void solve_all(const DualBatch& batch, std::vector<DualSolution>& solutions, const Team& team) {
  const KernelData& data = batch.data;
  const std::vector<DualProblem>& problems = batch.problems;
  const DualSettings& settings = batch.settings;
  const std::vector<int> rows = used_rows(batch);
  DataSet data_set(data, rows, settings.precision, team, batch.distances);
  // Rows of many values seldom repeat, and share a row cache better unmerged.
  const bool merges = may_merge(batch) && data_set.values_per_row() < kLeastCachedValues;
  const std::vector<int> first_equal = merges ? first_equal_rows(data.rows, rows, team) : std::vector<int>();
  double total_size = 0;
  for (const DualProblem& problem : problems) total_size += static_cast<double>(problem.size());
  const DualSolver& solver = dual_solver(settings.solver);
  const auto solve_one = [&](Index k, const DualProblem& problem, Hessian& hessian, DualSolution& solution) {
    Progress progress(team.job(), static_cast<double>(problems[k].size()) / total_size);
    solution.solver = solver.name;
    solver.solve(problem, settings, hessian, progress, solution);
  };

  MemoryLoan loan;
  const int at_once = problems_at_once(batch, data_set, team, loan);
  if (at_once == 1 && first_equal.empty() && all_have_the_same_rows(batch)) {
    Hessian shared(data_set, problems.front().rows, team);
    for (Index k = 0; k < length(problems); ++k) solve_one(k, problems[k], shared, solutions[k]);
    return;
  }
  if (length(problems) > 1 && data_set.values_per_row() >= kLeastCachedValues) {
    for (const DualProblem& problem : problems) data_set.groups().note_problem(problem.rows, data.rows.rows);
  }
  // The largest go first, so that the threads end together.
  std::vector<int> order = consecutive(0, length(problems));
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return problems[a].size() > problems[b].size(); });
  team.narrowed(at_once).for_each(length(order), [&](Index turn, int /*worker*/) {
    const int k = order[turn];
    std::optional<MergedProblem> merged;
    if (!first_equal.empty()) merged.emplace(problems[k], first_equal, solutions[k]);
    const DualProblem& problem = merged ? merged->problem() : problems[k];
    Hessian hessian(data_set, problem.rows, at_once == 1 ? team : team.narrowed(1), problem.coupling);
    solve_one(k, problem, hessian, merged ? merged->solution() : solutions[k]);
    if (merged) merged->share_out();
  });
}

}  // namespace

double DualBatch::least_bytes() const {
  const bool precomputed = data.kernel.is_precomputed();
  const Index size = largest_size(*this);
  return dual_solver(settings.solver).bytes(size, precomputed ? 0 : data.rows.stored_per_row(), settings) +
         (may_merge(*this) ? MergedProblem::kBytesPerVariable * static_cast<double>(size) : 0);
}

void DualBatch::solve(std::vector<DualSolution>& solutions, const Team& offered) const {
  if (problems.empty()) return;
  const Team team = is_brief(*this) ? offered.narrowed(1) : offered;
  team.keep_together([&] { solve_all(*this, solutions, team); });
}

}  // namespace widemargin
