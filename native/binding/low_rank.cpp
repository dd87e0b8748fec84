// fitUnits(problem, units, memoryAdvice, limits).
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "lowrank/units.h"

namespace widemargin {
namespace {

lowrank::UnitProblem read_problem(const Napi::Object& object, Pins& pins) {
  const auto doubles = [&](const char* name) { return pins.span<const double>(object.Get(name)); };
  return {pins.matrix(object.Get("X")),
          doubles("factor"),
          pins.span<const int>(object.Get("rows")),
          doubles("targets"),
          doubles("weights"),
          static_cast<lowrank::Basis>(choice(object, "basis", {"robust-rbf", "simplex"})),
          static_cast<lowrank::Objective>(choice(object, "objective", {"absolute", "squared", "target", "loss"})),
          number(object, "C"),
          number(object, "learningRate"),
          static_cast<std::int64_t>(number(object, "epochs"))};
}

Napi::Value fit_units(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const lowrank::UnitProblem problem = read_problem(info[0].As<Napi::Object>(), plan.pins);
  const auto part = [&](const char* name) { return plan.pins.span<double>(info[1].As<Napi::Object>().Get(name)); };
  const lowrank::Units units{part("centres"), part("shapes"), part("coefficients")};
  plan.bytes = lowrank::unit_fit_bytes(problem, units.count());
  plan.advice = info[2].As<Napi::String>();
  const auto outcome = std::make_shared<Outcome>();
  plan.run = [=](const Team& team) { *outcome = lowrank::fit_units(problem, units, team); };
  plan.finish = [outcome](Napi::Env env) { return to_object(env, *outcome); };
  return start_job(info[3], std::move(plan));
}

}  // namespace

void export_low_rank(Napi::Object exports) { export_function(exports, "fitUnits", fit_units); }

}  // namespace widemargin
