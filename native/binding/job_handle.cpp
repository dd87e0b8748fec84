#include "binding/job_handle.h"

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "core/scheduler.h"

namespace widemargin {
namespace {

// What the job's thread and the JavaScript thread share.
class JobState {
 public:
  JobState(int threads, double seconds_left, std::function<void(const Team&)> work)
      : job_(threads, seconds_left), work_(std::move(work)) {}

  Job& job() { return job_; }

  void run() noexcept {
    try {
      job_.throw_if_cancelled();
      work_(Team(job_));
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void announce_end() {
    work_ = nullptr;
    const std::lock_guard lock(mutex_);
    ended_ = true;
    call_listener();
    changed_.notify_all();
  }

  void cancel() {
    job_.cancel();
    if (!Scheduler::instance().withdraw(job_)) return;
    run();
    announce_end();
  }

  bool wait(double milliseconds) {
    std::unique_lock lock(mutex_);
    const auto has_ended = [&] { return ended_; };
    if (std::isinf(milliseconds)) changed_.wait(lock, has_ended);
    return ended_ || changed_.wait_for(lock, std::chrono::duration<double, std::milli>(milliseconds), has_ended);
  }

  void listen(const Napi::ThreadSafeFunction& listener) {
    const std::lock_guard lock(mutex_);
    listener_ = listener;
    if (ended_) call_listener();
  }

  void throw_if_failed() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void call_listener() {
    if (!listener_) return;
    if (listener_->NonBlockingCall() != napi_closing) listener_->Release();
    listener_.reset();
  }

  Job job_;
  std::function<void(const Team&)> work_;
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  std::optional<Napi::ThreadSafeFunction> listener_;
};

class JobHandle : public Napi::ObjectWrap<JobHandle> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Job",
                       {InstanceMethod<&JobHandle::wait>("wait"), InstanceMethod<&JobHandle::on_end>("onEnd"),
                        InstanceMethod<&JobHandle::cancel>("cancel"), InstanceMethod<&JobHandle::progress>("progress"),
                        InstanceMethod<&JobHandle::result>("result")});
  }

  explicit JobHandle(const Napi::CallbackInfo& info) : ObjectWrap(info) {}
  ~JobHandle() override {
    stop(this);
    unhook();
  }

  void start(std::shared_ptr<JobState> state, JobPlan plan) {
    plan_ = std::move(plan);
    Scheduler::instance().submit(
        {&state->job(), plan_.bytes, plan_.urgent, [state] { state->run(); }, [state] { state->announce_end(); }});
    state_ = std::move(state);
  }

 private:
  // The job must not outlive its arrays or its listener, both of which go when a worker thread is terminated.
  static void stop(void* self) {
    const std::shared_ptr<JobState>& state = static_cast<JobHandle*>(self)->state_;
    if (!state || state->wait(0)) return;
    state->cancel();
    state->wait(HUGE_VAL);
  }

  void unhook() {
    if (std::exchange(hooked_, false)) napi_remove_env_cleanup_hook(Env(), stop, this);
  }

  Napi::Value wait(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), state_->wait(info[0].As<Napi::Number>()));
  }

  void on_end(const Napi::CallbackInfo& info) {
    state_->listen(Napi::ThreadSafeFunction::New(info.Env(), info[0].As<Napi::Function>(), "widemargin", 0, 1));
    // Hooks run newest first, so this one runs before the listener is closed.
    unhook();
    hooked_ = napi_add_env_cleanup_hook(info.Env(), stop, this) == napi_ok;
  }

  void cancel(const Napi::CallbackInfo& /*info*/) { state_->cancel(); }

  // The facade polls this, so it doubles as the timer of a job that is still in line.
  Napi::Value progress(const Napi::CallbackInfo& info) {
    if (state_->job().out_of_time()) Scheduler::instance().hurry(state_->job());
    Napi::Object object = Napi::Object::New(info.Env());
    object.Set("fraction", state_->job().fraction());
    object.Set("iterations", static_cast<double>(state_->job().iterations()));
    object.Set("threads", state_->job().peak_threads());
    return object;
  }

  Napi::Value result(const Napi::CallbackInfo& info) {
    state_->wait(HUGE_VAL);
    unhook();
    // The arrays are let go at once: handles are finalised only when the event loop turns.
    const JobPlan plan = std::exchange(plan_, {});
    try {
      state_->throw_if_failed();
      return plan.finish ? plan.finish(info.Env()) : info.Env().Undefined();
    } catch (...) {
      rethrow_to_javascript(info.Env());
    }
  }

  std::shared_ptr<JobState> state_;
  JobPlan plan_;
  bool hooked_ = false;
};

}  // namespace

Napi::Value start_job(const Napi::Value& limits, JobPlan plan) {
  const int threads = static_cast<int>(std::min(number(limits, "threads"), 1e6));
  auto state = std::make_shared<JobState>(threads, number(limits, "secondsLeft"), std::exchange(plan.run, nullptr));
  require_within_budget(state->job(), plan.bytes, plan.advice);
  const Napi::Object handle = limits.Env().GetInstanceData<Napi::FunctionReference>()->New({});
  JobHandle::Unwrap(handle)->start(std::move(state), std::move(plan));
  return handle;
}

void prepare_job_handles(Napi::Env env) {
  env.SetInstanceData(new Napi::FunctionReference(Napi::Persistent(JobHandle::define(env))));
}

void export_function(Napi::Object exports, const char* name, Napi::Value (*function)(const Napi::CallbackInfo&)) {
  const auto guarded = [function](const Napi::CallbackInfo& info) {
    try {
      return function(info);
    } catch (...) {
      rethrow_to_javascript(info.Env());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), guarded, name));
}

}  // namespace widemargin
