// solveDual(data, problems, settings, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "dual/batch.h"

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
  problem.epsilon = number(object, "epsilon");
  problem.kernel_offset = number(object, "kernelOffset");
  problem.equalities = static_cast<int>(number(object, "equalities"));
  return problem;
}

DualSettings read_settings(const Napi::Object& object) {
  DualSettings settings;
  settings.tolerance = number(object, "tolerance");
  settings.max_iterations = read_max_iterations(object);
  settings.precision = read_precision(object);
  if (const auto size = optional_number(object, "workingSetSize"))
    settings.working_set_size = static_cast<Index>(*size);
  settings.shrinking = object.Get("shrinking").ToBoolean();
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
  const auto problems = info[1].As<Napi::Array>();
  Napi::Array values = Napi::Array::New(info.Env());
  for (std::uint32_t k = 0; k < problems.Length(); ++k) {
    const Napi::HandleScope scope(info.Env());
    const DualProblem& problem =
        job->batch.problems.emplace_back(read_problem(problems.Get(k).As<Napi::Object>(), plan.pins));
    values.Set(k, plan.pins.doubles(info.Env(), problem.size(), job->solutions.emplace_back().values));
  }

  plan.bytes = job->batch.least_bytes();
  plan.advice = "A smaller solverOptions.workingSetSize, or fewer rows, needs less.";
  plan.run = [job](const Team& team) { job->batch.solve(job->solutions, team); };
  plan.finish = [job, kept = plan.pins.hold(values)](Napi::Env env) {
    auto results = kept.value(env).As<Napi::Array>();
    for (std::uint32_t k = 0; k < job->solutions.size(); ++k) {
      const Napi::HandleScope scope(env);
      const DualSolution& solution = job->solutions[k];
      Napi::Object result = to_object(env, solution.outcome);
      result.Set("values", results.Get(k));
      result.Set("multipliers", to_array(env, {solution.multipliers.data(), job->batch.problems[k].equalities}));
      results.Set(k, result);
    }
    return results;
  };
  return start_job(info[3], std::move(plan));
}

}  // namespace

void export_dual(Napi::Object exports) { export_function(exports, "solveDual", solve_dual); }

}  // namespace widemargin
