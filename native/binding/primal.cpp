// solvePrimal(features, problems, settings, weights, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "primal/batch.h"

namespace widemargin {
namespace {

FeatureSource read_features(const Napi::Object& object, Pins& pins) {
  FeatureSource source;
  source.data = pins.kernel_data(object);
  if (!object.Get("centres").IsUndefined()) source.centres = pins.matrix(object.Get("centres"));
  source.intercept_scaling = number(object, "interceptScaling");
  return source;
}

PrimalProblem read_problem(const Napi::Object& object, Pins& pins) {
  const auto doubles = [&](const char* name) { return pins.span<const double>(object.Get(name)); };
  return {pins.span<const int>(object.Get("rows")), doubles("lower"), doubles("upper"), doubles("costs"),
          doubles("start")};
}

PrimalSettings read_settings(const Napi::Object& object) {
  PrimalSettings settings;
  settings.squared_loss = object.Get("squaredLoss").ToBoolean();
  settings.l1_penalty = choice(object, "penalty", {"l2", "l1"}) == 1;
  settings.solver =
      static_cast<PrimalSolver>(choice(object, "solver", {"newton", "newton-armijo", "fixed-point", "coordinate"}));
  settings.form = static_cast<SystemForm>(choice(object, "form", {"tall", "wide", "iterative"}));
  settings.tolerance = number(object, "tolerance");
  settings.max_iterations = read_max_iterations(object);
  settings.seed = static_cast<std::uint32_t>(number(object, "seed"));
  return settings;
}

struct PrimalJob {
  PrimalBatch batch;
  std::vector<PrimalSolution> solutions;
};

Napi::Value solve_primal(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto job = std::make_shared<PrimalJob>();
  PrimalBatch& batch = job->batch;
  batch.source = read_features(info[0].As<Napi::Object>(), plan.pins);
  batch.settings = read_settings(info[2].As<Napi::Object>());
  const auto problems = info[1].As<Napi::Array>();
  const Span<double> weights = plan.pins.span<double>(info[3]);
  const Index size = batch.source.stored_columns() + 1;
  for (std::uint32_t k = 0; k < problems.Length(); ++k) {
    const Napi::HandleScope scope(info.Env());
    batch.problems.push_back(read_problem(problems.Get(k).As<Napi::Object>(), plan.pins));
    job->solutions.push_back({{}, weights.slice(k * size, size)});
  }

  plan.bytes = batch.least_bytes(Job(static_cast<int>(number(info[4], "threads")), 0).max_threads());
  plan.advice = info[2].As<Napi::Object>().Get("memoryAdvice").As<Napi::String>();
  plan.run = [job](const Team& team) { job->batch.solve(job->solutions, team); };
  plan.finish = [job](Napi::Env env) {
    Napi::Array outcomes = Napi::Array::New(env);
    for (std::uint32_t k = 0; k < job->solutions.size(); ++k) {
      const Napi::HandleScope scope(env);
      outcomes.Set(k, to_object(env, job->solutions[k].outcome));
    }
    return outcomes;
  };
  return start_job(info[4], std::move(plan));
}

}  // namespace

void export_primal(Napi::Object exports) { export_function(exports, "solvePrimal", solve_primal); }

}  // namespace widemargin
