// One piece of work's limits, and its line to the caller. Every method may be called from any thread.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

#include "core/budget.h"
#include "core/errors.h"

namespace widemargin {

// Unwinds a solver from any depth when the job's time is up. The solver catches it and keeps its last iterate.
struct OutOfTime : std::exception {};

class Job {
 public:
  // `threads` of 0 asks for the whole budget. `seconds_left` may be infinite.
  Job(const Budget& budget, int threads, double seconds_left);

  int max_threads() const { return max_threads_; }
  // The job's share of the threads at this moment. No result may depend on it.
  int claim_threads(int wanted);
  int peak_threads() const { return peak_threads_; }
  // The budget that the caller's work began under, whatever else is running. Choices of method may depend on it.
  const Budget& budget() const { return budget_; }

  void cancel() { cancelled_ = true; }
  void throw_if_cancelled() const {
    if (cancelled_.load(std::memory_order_relaxed)) throw Error("ABORT_ERR", "The operation was aborted.");
  }

  bool out_of_time() const { return seconds_running() >= seconds_allowed_; }
  void throw_if_ended() const {
    throw_if_cancelled();
    if (out_of_time()) throw OutOfTime();
  }
  // A job that is out of time has a little longer to measure what it has.
  bool out_of_grace() const;

  void add_progress(double fraction, std::int64_t iterations);
  double fraction() const { return static_cast<double>(progress_) / kWholeProgress; }
  std::int64_t iterations() const { return iterations_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kWholeProgress = 1e15;

  double seconds_running() const { return std::chrono::duration<double>(Clock::now() - created_).count(); }

  Clock::time_point created_ = Clock::now();
  double seconds_allowed_;
  Budget budget_;
  int max_threads_;
  std::atomic<int> peak_threads_{1};
  std::atomic<bool> cancelled_{false};
  std::atomic<std::int64_t> progress_{0};
  std::atomic<std::int64_t> iterations_{0};
};

// The progress of one part of a job, such as one problem of a batch. It belongs to one thread at a time.
class Progress {
 public:
  Progress(Job& job, double share) : job_(job), share_(share) {}

  // Both arguments are totals for this part.
  void reach(double fraction, std::int64_t iterations);
  // Estimates the fraction for a method whose error falls geometrically from the first one seen to `tolerance`.
  void converge(double error, double tolerance, std::int64_t iterations);

 private:
  Job& job_;
  double share_;
  double fraction_ = 0;
  double first_error_ = 0;
  std::int64_t iterations_ = 0;
};

}  // namespace widemargin
