#include "core/worker_pool.h"

#include <chrono>
#include <exception>
#include <thread>

#include "core/threads.h"

namespace widemargin {
namespace {

using Clock = std::chrono::steady_clock;

thread_local WorkerPool* led_pool = nullptr;

}  // namespace

void WorkerPool::gather(int size, const std::function<void()>& lead) {
  WorkerPool pool;
  pool.threads_ = size;
  const std::thread::id leader = std::this_thread::get_id();
  std::atomic<int> next_rank{1};
  std::exception_ptr failure;
  run_on_threads(size, [&] {
    if (std::this_thread::get_id() != leader) return pool.stand_by(next_rank++);
    led_pool = &pool;
    try {
      lead();
    } catch (...) {
      failure = std::current_exception();
    }
    led_pool = nullptr;
    pool.dismissed_ = true;
    pool.wake(pool.called_);
  });
  if (failure) std::rethrow_exception(failure);
}

WorkerPool* WorkerPool::led() { return led_pool; }

void WorkerPool::offer(int threads, const std::function<void()>& work) {
  led_pool = nullptr;
  const bool grows = threads_.exchange(threads) < threads;
  work_ = &work;
  ++turn_;
  if (wanted_one_sleeps_.exchange(false) || grows) wake(called_);
  work();
  work_ = nullptr;
  await_workers();
  led_pool = this;
}

void WorkerPool::await_workers() {
  // Longer than most items. Where cores are crowded, giving this one up would cost a time slice for each loop.
  constexpr std::chrono::milliseconds kKeepCore{3};
  for (const Clock::time_point start = Clock::now(); Clock::now() < start + kKeepCore;) {
    if (working_ == 0) return;
  }
  std::unique_lock lock(mutex_);
  leader_sleeps_ = true;
  all_done_.wait(lock, [&] { return working_ == 0; });
  leader_sleeps_ = false;
}

void WorkerPool::stand_by(int rank) {
  for (std::uint64_t seen = 0; !dismissed_; await_turn(rank, seen)) {
    // Counted before it looks, so that the leader waits for it if it finds work.
    ++working_;
    const std::uint64_t turn = turn_;
    const std::function<void()>* work = work_;
    if (work != nullptr && turn != seen && rank < threads_) (*work)();
    seen = turn;
    if (--working_ == 0 && leader_sleeps_) wake(all_done_);
  }
}

void WorkerPool::await_turn(int rank, std::uint64_t seen) {
  // Longer than most gaps between loops.
  constexpr std::chrono::milliseconds kStayAwake{10};
  const auto is_called = [&] { return dismissed_ || (turn_ != seen && rank < threads_); };
  for (const Clock::time_point start = Clock::now(); rank < threads_ && Clock::now() < start + kStayAwake;) {
    if (is_called()) return;
    std::this_thread::yield();
  }
  std::unique_lock lock(mutex_);
  called_.wait(lock, [&] {
    if (rank < threads_) wanted_one_sleeps_ = true;
    return is_called();
  });
}

void WorkerPool::wake(std::condition_variable& sleepers) {
  const std::lock_guard lock(mutex_);
  sleepers.notify_all();
}

}  // namespace widemargin
