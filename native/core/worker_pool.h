// Threads that stay in one OpenMP region for many short loops.
//
// A region for each loop would wait for every thread at both ends, even for one that the system has not yet given a
// core. Here a loop waits only for the threads that have joined it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>

namespace widemargin {

class WorkerPool {
 public:
  // Calls `lead` on this thread, while `size - 1` others stand by.
  static void gather(int size, const std::function<void()>& lead);
  // The pool that this thread leads, or null. It is null within `offer` too.
  static WorkerPool* led();

  // Calls `work` on this thread, and on those of `threads - 1` others that come before it returns. It must not throw.
  void offer(int threads, const std::function<void()>& work);

 private:
  void stand_by(int rank);
  void await_turn(int rank, std::uint64_t seen);
  void await_workers();
  void wake(std::condition_variable& sleepers);

  std::atomic<const std::function<void()>*> work_{nullptr};
  std::atomic<std::uint64_t> turn_{0};
  // Those of lower rank are wanted. The leader's is 0.
  std::atomic<int> threads_{0};
  std::atomic<int> working_{0};
  std::atomic<bool> dismissed_{false};
  std::atomic<bool> wanted_one_sleeps_{false};
  std::atomic<bool> leader_sleeps_{false};
  std::mutex mutex_;
  std::condition_variable called_;
  std::condition_variable all_done_;
};

}  // namespace widemargin
