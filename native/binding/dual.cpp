// solveDual(data, problems, settings, limits) and measureDistances(data, rows, exponents, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "dual/batch.h"
#include "dual/solvers.h"

namespace widemargin {
namespace {

DualProblem read_problem(const Napi::Object& object, Pins& pins) {
  DualProblem problem;
  problem.rows = pins.span<const int>(object.Get("rows"));
  problem.linear = pins.span<const double>(object.Get("linear"));
  problem.lower = pins.span<const double>(object.Get("lower"));
  problem.upper = pins.span<const double>(object.Get("upper"));
  problem.diagonal_shift = pins.span<const double>(object.Get("diagonalShift"));
  problem.start = pins.span<const double>(object.Get("start"));
  problem.start_products = pins.span<const double>(object.Get("startProducts"));
  problem.start_error = optional_number(object, "startError").value_or(0);
  problem.epsilon = number(object, "epsilon");
  problem.kernel_offset = number(object, "kernelOffset");
  problem.equalities = static_cast<int>(number(object, "equalities"));
  if (const Napi::Value given = object.Get("coupling"); given.IsObject()) {
    const auto coupling = given.As<Napi::Object>();
    problem.coupling = {static_cast<int>(number(coupling, "functions")), pins.span<const int>(coupling.Get("raises")),
                        pins.span<const int>(coupling.Get("lowers")), problem.kernel_offset};
    problem.kernel_offset = 0;
  }
  return problem;
}

Knobs read_knobs(const Napi::Object& object) {
  Knobs knobs;
  const Napi::Array names = object.GetPropertyNames();
  for (std::uint32_t k = 0; k < names.Length(); ++k) {
    const std::string name = names.Get(k).ToString();
    const Napi::Value value = object.Get(name);
    if (value.IsBoolean()) knobs.set(name, value.ToBoolean().Value());
    if (value.IsNumber()) knobs.set(name, value.ToNumber().DoubleValue());
    if (value.IsString()) knobs.set(name, value.ToString().Utf8Value());
  }
  return knobs;
}

DualSettings read_settings(const Napi::Object& object) {
  DualSettings settings;
  settings.solver = object.Get("solver").ToString();
  settings.knobs = read_knobs(object.Get("solverOptions").As<Napi::Object>());
  settings.seed = static_cast<std::uint32_t>(number(object, "seed"));
  settings.tolerance = number(object, "tolerance");
  settings.gap_tolerance = optional_number(object, "gapTolerance");
  settings.max_iterations = read_max_iterations(object);
  settings.precision = read_precision(object);
  return settings;
}

struct DualJob {
  DualBatch batch;
  std::vector<DualSolution> solutions;
};

Napi::Value solve_dual(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto job = std::make_shared<DualJob>();
  job->batch.data = plan.pins.kernel_data(info[0]);
  job->batch.settings = read_settings(info[2].As<Napi::Object>());
  if (const Napi::Value given = info[2].As<Napi::Object>().Get("distances"); given.IsObject()) {
    job->batch.distances = {plan.pins.span<const float>(given.As<Napi::Object>().Get("exponents")),
                            number(given, "gamma")};
  }
  const auto problems = info[1].As<Napi::Array>();
  Napi::Array values = Napi::Array::New(info.Env());
  for (std::uint32_t k = 0; k < problems.Length(); ++k) {
    const Napi::HandleScope scope(info.Env());
    const auto object = problems.Get(k).As<Napi::Object>();
    const DualProblem& problem = job->batch.problems.emplace_back(read_problem(object, plan.pins));
    DualSolution& solution = job->solutions.emplace_back();
    solution.products = plan.pins.span<double>(object.Get("products"));
    values.Set(k, plan.pins.doubles(info.Env(), problem.size(), solution.values));
  }

  plan.bytes = job->batch.least_bytes();
  plan.advice = dual_solver(job->batch.settings.solver).advice;
  plan.run = [job](const Team& team) { job->batch.solve(job->solutions, team); };
  plan.finish = [job, kept = plan.pins.hold(values)](Napi::Env env) {
    auto results = kept.value(env).As<Napi::Array>();
    for (std::uint32_t k = 0; k < job->solutions.size(); ++k) {
      const Napi::HandleScope scope(env);
      const DualSolution& solution = job->solutions[k];
      Napi::Object result = to_object(env, solution.outcome);
      result.Set("solver", solution.solver);
      result.Set("values", results.Get(k));
      result.Set("multipliers", to_array(env, {solution.multipliers.data(), job->batch.problems[k].equalities}));
      if (solution.product_error) result.Set("productError", *solution.product_error);
      results.Set(k, result);
    }
    return results;
  };
  return start_job(info[3], std::move(plan));
}

Napi::Value start_measuring(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const KernelData data = plan.pins.kernel_data(info[0]);
  const auto rows = plan.pins.span<const int>(info[1]);
  float* exponents = plan.pins.span<float>(info[2]).data();
  plan.run = [=](const Team& team) { measure_distances(data, rows, exponents, team); };
  return start_job(info[3], std::move(plan));
}

}  // namespace

void export_dual(Napi::Object exports) {
  export_function(exports, "solveDual", solve_dual);
  export_function(exports, "measureDistances", start_measuring);
}

}  // namespace widemargin
