// sweepMultiplicatively(problem, slacks, limits).
#include "online/multiplicative.h"

#include "binding/exports.h"
#include "binding/job_handle.h"

namespace widemargin {
namespace {

Napi::Value sweep(const Napi::CallbackInfo& info) {
  JobPlan plan;
  const auto object = info[0].As<Napi::Object>();
  const JointProblem problem{plan.pins.kernel_data(object.Get("data")),
                             plan.pins.span<const int>(object.Get("labels")),
                             static_cast<Index>(number(object, "classCount")),
                             plan.pins.span<const double>(object.Get("costs")),
                             object.Get("coupled").ToBoolean(),
                             choice(object, "stopping", {"kkt", "move"}) == 1,
                             number(object, "tolerance"),
                             static_cast<std::int64_t>(number(object, "maxSweeps"))};
  const Span<double> slacks = plan.pins.span<double>(info[1]);
  plan.bytes = 4 * static_cast<double>(slacks.size()) * sizeof(double);
  const auto outcome = std::make_shared<Outcome>();
  plan.run = [=](const Team& team) { *outcome = sweep_multiplicatively(problem, slacks, team); };
  plan.finish = [outcome](Napi::Env env) { return to_object(env, *outcome); };
  return start_job(info[2], std::move(plan));
}

}  // namespace

void export_multiplicative(Napi::Object exports) { export_function(exports, "sweepMultiplicatively", sweep); }

}  // namespace widemargin
