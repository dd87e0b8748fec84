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
  JobState(std::unique_ptr<Job> job, std::function<void(const Team&)> work)
      : job_(std::move(job)), work_(std::move(work)) {}

  Job& job() { return *job_; }

  void run() noexcept {
    try {
      job_->throw_if_cancelled();
      work_(Team(*job_));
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
    job_->cancel();
    if (!Scheduler::instance().withdraw(*job_)) return;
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

  std::unique_ptr<Job> job_;
  std::function<void(const Team&)> work_;
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  std::optional<Napi::ThreadSafeFunction> listener_;
};

// What the JavaScript thread keeps until it has taken the job's result.
struct Ending {
  Pins pins;
  std::function<Napi::Value(Napi::Env)> finish;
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

  void start(std::shared_ptr<JobState> state, Ending ending, double bytes, bool urgent) {
    ending_ = std::move(ending);
    Scheduler::instance().submit(
        {&state->job(), bytes, urgent, [state] { state->run(); }, [state] { state->announce_end(); }});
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
    const Ending ending = std::exchange(ending_, {});
    try {
      state_->throw_if_failed();
      return ending.finish ? ending.finish(info.Env()) : info.Env().Undefined();
    } catch (...) {
      rethrow_to_javascript(info.Env());
    }
  }

  std::shared_ptr<JobState> state_;
  Ending ending_;
  bool hooked_ = false;
};

}  // namespace

JobCall::JobCall(const Napi::CallbackInfo& info) : info_(info) {
  const Argument limits(info[info.Length() - 1]);
  const Budget budget{static_cast<int>(limits["budget"]["threads"].count()),
                      limits["budget"]["memoryMB"].number() * kBytesPerMB};
  const auto threads = static_cast<int>(std::min<Index>(limits["threads"].count(), budget.threads));
  job_ = std::make_unique<Job>(budget, threads, limits["secondsLeft"].number());
}

Napi::Value JobCall::start(std::function<void(const Team&)> work, std::function<Napi::Value(Napi::Env)> finish) {
  if (bytes_ > job_->budget().bytes) throw OverBudget(bytes_);
  const Napi::Object handle = info_.Env().GetInstanceData<Environment>()->job_class.New({});
  JobHandle::Unwrap(handle)->start(std::make_shared<JobState>(std::move(job_), std::move(work)),
                                   {std::move(pins_), std::move(finish)}, bytes_, urgent_);
  return handle;
}

Environment::~Environment() { Scheduler::instance().hold(-held_bytes); }

void prepare_environment(Napi::Env env) {
  env.SetInstanceData(new Environment{Napi::Persistent(JobHandle::define(env))});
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
