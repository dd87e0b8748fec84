#include "primal/batch.h"

#include <cmath>

#include "core/scheduler.h"
#include "primal/loss_model.h"
#include "primal/ridge_system.h"
#include "primal/solvers.h"

namespace widemargin {
namespace {

void run_solver(const PrimalRun& run) {
  if (run.settings.may_change_over) return solve_by_race(run);
  switch (run.settings.solver) {
    case PrimalSolver::kNewton:
      return solve_by_newton(run);
    case PrimalSolver::kArmijo:
      return solve_by_armijo(run);
    case PrimalSolver::kFixedPoint:
      return solve_by_fixed_point(run);
    case PrimalSolver::kCoordinate:
      return run.settings.l1_penalty ? solve_by_primal_coordinates(run) : solve_by_dual_coordinates(run);
  }
}

// Takes the problem's start if it is better than zero, and returns whether it did.
bool take_start(const Design& design, const PrimalSettings& settings, Span<double> weights, Span<double> values) {
  const PrimalProblem& problem = design.problem();
  if (problem.start.empty()) return false;
  const double cold = primal_objective(problem, settings, weights, values);
  design.multiply(problem.start.data(), values.data());
  if (primal_objective(problem, settings, problem.start, values) < cold) {
    std::copy(problem.start.begin(), problem.start.end(), weights.begin());
    return true;
  }
  std::fill(values.begin(), values.end(), 0);
  return false;
}

void solve_one(Design& design, const PrimalSettings& settings, Progress& progress, PrimalSolution& solution) {
  Outcome& outcome = solution.outcome;
  std::vector<double> values(design.rows());
  const bool is_warm = take_start(design, settings, solution.weights, values);
  try {
    run_solver({design, settings, progress, solution, values, is_warm});
  } catch (const OutOfTime&) {
    outcome.stop_reason = StopReason::kTimeLimit;
    outcome.objective = outcome.kkt_violation = outcome.duality_gap = std::nullopt;
    if (design.team().job().out_of_grace()) return;
  }
  if (!outcome.objective) {
    design.multiply(solution.weights.data(), values.data());
    outcome.objective = primal_objective(design.problem(), settings, solution.weights, values);
  }
  if (!std::isfinite(*outcome.objective)) throw primal_overflow();
  progress.reach(1, outcome.iterations);
}

// Problems side by side have no serial part, and coordinate descent is nothing else.
int problems_at_once(const PrimalBatch& batch, const Team& team, MemoryLoan& loan) {
  const Index count = length(batch.problems);
  if (batch.settings.solver != PrimalSolver::kCoordinate && count < 2 * Index{team.width()}) return 1;
  const Index wanted = std::min<Index>(team.width(), count);
  int granted = 1;
  while (granted < wanted && loan.try_add(batch.problem_bytes(1), team.job())) ++granted;
  return granted;
}

}  // namespace

double PrimalBatch::problem_bytes(int threads) const {
  const double bytes_per_row = settings.may_change_over ? 136 : 80;
  constexpr double kBytesPerColumn = 72;
  Index rows = 0;
  for (const PrimalProblem& problem : problems) rows = std::max(rows, problem.size());
  const double vectors = bytes_per_row * static_cast<double>(rows) +
                         kBytesPerColumn * static_cast<double>(source.stored_columns()) +
                         Design::scratch_bytes(source.stored_values());
  if (settings.solver != PrimalSolver::kCoordinate || settings.may_change_over) {
    return vectors + ridge_system_bytes(settings.form, rows, source, threads);
  }
  return vectors + (settings.l1_penalty ? loss_model_bytes(settings.form, source, threads) : 0);
}

void PrimalBatch::solve(std::vector<PrimalSolution>& solutions, const Team& whole_team) const {
  // One small coordinate descent has too little parallel work to be worth starting threads for.
  constexpr double kSmallData = 2e6;
  const bool is_serial =
      settings.solver == PrimalSolver::kCoordinate && problems.size() == 1 && source.stored_values() < kSmallData;
  const Team team = is_serial ? whole_team.narrowed(1) : whole_team;
  std::optional<Features> features;
  try {
    features.emplace(source, team);
  } catch (const OutOfTime&) {
    for (PrimalSolution& solution : solutions) solution.outcome.stop_reason = StopReason::kTimeLimit;
    return;
  }
  MemoryLoan loan;
  const int at_once = problems_at_once(*this, team, loan);
  team.narrowed(at_once).for_each(length(problems), [&](Index k, int /*worker*/) {
    Design design(*features, problems[k], at_once == 1 ? team : team.narrowed(1));
    Progress progress(team.job(), 1 / static_cast<double>(problems.size()));
    solve_one(design, settings, progress, solutions[k]);
  });
}

}  // namespace widemargin
