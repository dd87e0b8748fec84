// Runs work on the scheduler's threads, behind a JavaScript handle that can wait for it, watch it and cancel it.
#pragma once

#include <functional>
#include <memory>

#include "binding/argument.h"
#include "binding/values.h"
#include "core/team.h"

namespace widemargin {

// A call that starts a job. Its last argument holds the limits: `budget`, `threads` and `secondsLeft`.
class JobCall {
 public:
  explicit JobCall(const Napi::CallbackInfo& info);

  // The arrays that are read through an argument stay alive for as long as the job does.
  Argument operator[](std::size_t position) { return Argument(info_[position], &pins_); }
  const Job& job() const { return *job_; }

  // Counts memory that the job cannot do without.
  void need(double bytes) { bytes_ += bytes; }
  void need_doubles(Index count) { need(static_cast<double>(count) * sizeof(double)); }
  // Lets the job go ahead of fits.
  void make_urgent() { urgent_ = true; }

  // `work` runs on another thread, so it must not touch JavaScript values. `finish` makes the result on this one.
  Napi::Value start(std::function<void(const Team&)> work, std::function<Napi::Value(Napi::Env)> finish = {});

  // Starts work that returns something, which convert(env, result) turns into the job's result.
  template <typename Work, typename Convert>
  Napi::Value start_for_result(const Work& work, const Convert& convert) {
    const auto result = std::make_shared<std::invoke_result_t<Work, const Team&>>();
    return start([=](const Team& team) { *result = work(team); }, [=](Napi::Env env) { return convert(env, *result); });
  }
  template <typename Work>
  Napi::Value start_for_result(const Work& work) {
    return start_for_result(work, [](Napi::Env env, const auto& result) { return to_value(env, result); });
  }

 private:
  const Napi::CallbackInfo& info_;
  std::unique_ptr<Job> job_;
  Pins pins_;
  double bytes_ = 0;
  bool urgent_ = false;
};

// What the addon keeps for one JavaScript thread.
struct Environment {
  Napi::FunctionReference job_class;
  // The memory that this thread's facade has on the scheduler's account. A thread that is terminated gives it back.
  double held_bytes = 0;

  ~Environment();
};

// Call once for each environment, before any job.
void prepare_environment(Napi::Env env);

// Exports a function, turning the core's exceptions into errors with a `code`.
void export_function(Napi::Object exports, const char* name, Napi::Value (*function)(const Napi::CallbackInfo&));

}  // namespace widemargin
