// The addon's entry point, and the budget.
#include "binding/exports.h"
#include "core/scheduler.h"

namespace widemargin {
namespace {

Napi::Value budget(const Napi::CallbackInfo& info) {
  const Budget present = Scheduler::instance().configured_budget();
  Napi::Object object = Napi::Object::New(info.Env());
  object.Set("threads", present.threads);
  object.Set("memoryMB", present.bytes / kBytesPerMB);
  return object;
}

Napi::Value set_budget(const Napi::CallbackInfo& info) {
  const double megabytes = info[1].As<Napi::Number>();
  Scheduler::instance().configure({info[0].As<Napi::Number>().Int32Value(), megabytes * kBytesPerMB});
  return info.Env().Undefined();
}

Napi::Value hold_memory(const Napi::CallbackInfo& info) {
  const double bytes = info[0].As<Napi::Number>();
  info.Env().GetInstanceData<Environment>()->held_bytes += bytes;
  Scheduler& scheduler = Scheduler::instance();
  const double in_use = scheduler.hold(bytes);
  if (bytes < 0) scheduler.start_waiting_jobs();
  return Napi::Number::New(info.Env(), in_use);
}

Napi::Value runs_jobs(const Napi::CallbackInfo& info) {
  return to_value(info.Env(), Scheduler::instance().running_jobs() > 0);
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  prepare_environment(env);
  export_function(exports, "budget", budget);
  export_function(exports, "setBudget", set_budget);
  export_function(exports, "holdMemory", hold_memory);
  export_function(exports, "runsJobs", runs_jobs);
  export_dual_solvers(exports);
  export_solvers(exports);
  export_primal(exports);
  export_dense_algebra(exports);
  export_selection(exports);
  export_prediction(exports);
  export_online(exports);
  export_table(exports);
  export_softmax(exports);
  return exports;
}

NODE_API_MODULE(widemargin, initialise)

}  // namespace
}  // namespace widemargin
