// solveLeastSquares(data, columns, batch, settings, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "lssvm/solve.h"

namespace widemargin {
namespace {

struct LeastSquaresJob {
  lssvm::Batch batch;
  std::vector<lssvm::Solution> solutions;
};

lssvm::Settings read_settings(const Napi::Object& object) {
  lssvm::Settings settings;
  settings.solver = static_cast<lssvm::Solver>(choice(object, "solver", {"cholesky", "woodbury", "cg", "smo"}));
  settings.has_intercept = object.Get("hasIntercept").ToBoolean();
  settings.tolerance = number(object, "tolerance");
  settings.max_iterations = read_max_iterations(object);
  settings.pair_selection =
      static_cast<lssvm::PairSelection>(choice(object, "pairSelection", {"functional-gain", "max-violation"}));
  settings.preconditioner_rank = static_cast<Index>(number(object, "preconditionerRank"));
  return settings;
}

lssvm::FeatureMap read_features(Matrix matrix, const Napi::Object& columns, Pins& pins) {
  matrix.indices = pins.span<const int>(columns.Get("slots")).data();
  return {matrix, pins.span<const double>(columns.Get("shift")), pins.span<const double>(columns.Get("factor"))};
}

Napi::Value describe_solutions(Napi::Env env, const std::vector<lssvm::Solution>& solutions) {
  Napi::Array results = Napi::Array::New(env);
  for (const lssvm::Solution& solution : solutions) {
    const Napi::HandleScope scope(env);
    Napi::Array outcomes = Napi::Array::New(env);
    for (const Outcome& outcome : solution.outcomes) outcomes.Set(outcomes.Length(), to_object(env, outcome));
    Napi::Object result = Napi::Object::New(env);
    result.Set("outcomes", outcomes);
    result.Set("intercepts", to_array(env, solution.intercepts));
    results.Set(results.Length(), result);
  }
  return results;
}

Napi::Value solve_least_squares(const Napi::CallbackInfo& info) {
  JobPlan plan;
  Pins& pins = plan.pins;
  const auto job = std::make_shared<LeastSquaresJob>();
  lssvm::Batch& batch = job->batch;
  batch.data = pins.kernel_data(info[0]);
  if (info[1].IsObject()) batch.features = read_features(batch.data.rows, info[1].As<Napi::Object>(), pins);
  const auto given = info[2].As<Napi::Object>();
  batch.used_rows = pins.span<const int>(given.Get("usedRows"));
  batch.settings = read_settings(info[3].As<Napi::Object>());
  const auto systems = given.Get("systems").As<Napi::Array>();
  for (std::uint32_t k = 0; k < systems.Length(); ++k) {
    const Napi::HandleScope scope(info.Env());
    const auto system = systems.Get(k).As<Napi::Object>();
    batch.systems.push_back({pins.span<const int>(system.Get("rows")), pins.span<const double>(system.Get("costs")),
                             pins.span<const double>(system.Get("targets"))});
    lssvm::Solution& solution = job->solutions.emplace_back();
    solution.coefficients = pins.span<double>(system.Get("coefficients"));
    solution.sensitivities = pins.span<double>(system.Get("sensitivities"));
    solution.kernel_diagonal = pins.span<double>(system.Get("kernelDiagonal"));
  }

  plan.bytes = number(info[3], "bytes");
  plan.advice = "solver: 'cg' needs the least.";
  plan.run = [job](const Team& team) { lssvm::solve(job->batch, job->solutions, team); };
  plan.finish = [job](Napi::Env env) { return describe_solutions(env, job->solutions); };
  return start_job(info[4], std::move(plan));
}

}  // namespace

void export_least_squares(Napi::Object exports) { export_function(exports, "solveLeastSquares", solve_least_squares); }

}  // namespace widemargin
