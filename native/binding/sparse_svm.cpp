// solveGreedy(data, problem, limits) and solveHingeProgram(program, coefficients, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "sparse/greedy_regression.h"
#include "sparse/hinge_simplex.h"

namespace widemargin {
namespace {

Napi::Object to_greedy_object(Napi::Env env, const GreedySolution& solution) {
  Napi::Object result = to_object(env, solution.outcome);
  Napi::Int32Array positions = Napi::Int32Array::New(env, solution.positions.size());
  std::copy(solution.positions.begin(), solution.positions.end(), positions.Data());
  result.Set("positions", positions);
  result.Set("coefficients", to_array(env, solution.coefficients));
  result.Set("intercept", solution.intercept);
  result.Set("squaredErrors", to_array(env, solution.squared_errors));
  result.Set("spansRows", solution.spans_rows);
  return result;
}

Napi::Value start_greedy(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto given = info[1].As<Napi::Object>();
  GreedyProblem problem;
  problem.data = plan.pins.kernel_data(info[0]);
  problem.rows = plan.pins.span<const int>(given.Get("rows"));
  problem.order = plan.pins.span<const int>(given.Get("order"));
  problem.most_vectors = static_cast<Index>(number(given, "mostVectors"));
  problem.huber.targets = plan.pins.span<const double>(given.Get("targets"));
  problem.huber.weights = plan.pins.span<const double>(given.Get("weights"));
  problem.huber.epsilon = number(given, "epsilon");
  problem.huber.delta = number(given, "delta");
  problem.huber.ridge = number(given, "ridge");
  problem.huber.has_intercept = given.Get("hasIntercept").ToBoolean();

  const auto solution = std::make_shared<GreedySolution>();
  plan.bytes = problem.bytes(Job(static_cast<int>(number(info[2], "threads")), 0).max_threads());
  plan.advice = "A smaller maxVectors needs less.";
  plan.run = [problem, solution](const Team& team) { *solution = solve_greedy(problem, team); };
  plan.finish = [solution](Napi::Env env) { return to_greedy_object(env, *solution); };
  return start_job(info[2], std::move(plan));
}

Napi::Value start_hinge_program(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto given = info[0].As<Napi::Object>();
  const HingeProgram program{plan.pins.span<const double>(given.Get("matrix")),
                             plan.pins.span<const double>(given.Get("margins")),
                             plan.pins.span<const double>(given.Get("costs"))};
  const Span<double> coefficients = plan.pins.span<double>(info[1]);
  const auto outcome = std::make_shared<Outcome>();
  plan.bytes = program.bytes();
  plan.advice = "method: 'modified-frank-wolfe' needs less.";
  plan.run = [=](const Team& team) { *outcome = solve_hinge_program(program, team.job(), coefficients); };
  plan.finish = [outcome](Napi::Env env) { return to_object(env, *outcome); };
  return start_job(info[2], std::move(plan));
}

}  // namespace

void export_sparse_svm(Napi::Object exports) {
  export_function(exports, "solveGreedy", start_greedy);
  export_function(exports, "solveHingeProgram", start_hinge_program);
}

}  // namespace widemargin
