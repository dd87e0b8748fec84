// fitUnits(problem, units, memoryAdvice, limits), decideUnits(machines, X, values, limits) and
// decideUnitsNow(machines, X, values).
#include <cmath>

#include "binding/exports.h"
#include "binding/job_handle.h"
#include "lowrank/unit_machines.h"

namespace widemargin {
namespace {

lowrank::Basis read_basis(const Napi::Object& object) {
  return static_cast<lowrank::Basis>(choice(object, "basis", {"robust-rbf", "simplex"}));
}

lowrank::UnitProblem read_problem(const Napi::Object& object, Pins& pins) {
  const auto doubles = [&](const char* name) { return pins.span<const double>(object.Get(name)); };
  return {pins.matrix(object.Get("X")),
          doubles("factor"),
          pins.span<const int>(object.Get("rows")),
          doubles("targets"),
          doubles("weights"),
          read_basis(object),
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

JobPlan plan_decision(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto object = info[0].As<Napi::Object>();
  const auto doubles = [&](const char* name) { return plan.pins.span<const double>(object.Get(name)); };
  const lowrank::UnitMachines machines{
      read_basis(object), plan.pins.span<const int>(object.Get("columns")), doubles("centres"),   doubles("shapes"),
      doubles("reaches"), plan.pins.matrix(object.Get("coefficients")),     doubles("intercepts")};
  const Matrix rows = plan.pins.matrix(info[1]);
  double* values = plan.pins.span<double>(info[2]).data();
  plan.urgent = true;
  plan.run = [=](const Team& team) { lowrank::decide(machines, rows, values, team); };
  return plan;
}

Napi::Value decide_units(const Napi::CallbackInfo& info) { return start_job(info[3], plan_decision(info)); }

Napi::Value decide_units_now(const Napi::CallbackInfo& info) {
  Job job(1, HUGE_VAL);
  plan_decision(info).run(Team(job));
  return info.Env().Undefined();
}

}  // namespace

void export_low_rank(Napi::Object exports) {
  export_function(exports, "fitUnits", fit_units);
  export_function(exports, "decideUnits", decide_units);
  export_function(exports, "decideUnitsNow", decide_units_now);
}

}  // namespace widemargin
