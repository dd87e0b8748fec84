// Runs work on the scheduler's threads, behind a JavaScript handle that can wait for it, watch it and cancel it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "binding/values.h"
#include "core/team.h"

namespace widemargin {

struct JobPlan {
  // The arrays that `run` reads and writes.
  Pins pins;
  // The memory that it needs, and a sentence on what to do if that is more than the budget.
  double bytes = 0;
  std::string advice;
  // Whether it goes ahead of fits.
  bool urgent = false;
  // Runs on another thread, so it must not touch JavaScript values.
  std::function<void(const Team&)> run;
  // Makes the result on the JavaScript thread. Optional.
  std::function<Napi::Value(Napi::Env)> finish;
};

// `limits` has `threads` and `secondsLeft`.
Napi::Value start_job(const Napi::Value& limits, JobPlan plan);

// Call once for each environment, before any job.
void prepare_job_handles(Napi::Env env);

// Exports a function, turning the core's exceptions into errors with a `code`.
void export_function(Napi::Object exports, const char* name, Napi::Value (*function)(const Napi::CallbackInfo&));

}  // namespace widemargin
