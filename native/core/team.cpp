#include "core/team.h"

#include <atomic>
#include <chrono>
#include <exception>

#include "core/scheduler.h"
#include "core/threads.h"
#include "core/worker_pool.h"

namespace widemargin {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;
using std::chrono::milliseconds;

// OpenMP waits for every thread at both ends of a loop, even for one that other programs have pushed off its core. That
// can make a fit of short loops twenty times slower. So after such a wait, short loops stay on one thread for a while.
class Crowding {
 public:
  static constexpr milliseconds kShortLoop{4};

  Crowding() noexcept = default;

  bool is_felt(Clock::time_point now) const { return now < until_; }

  void note_wait(Clock::duration wait) {
    constexpr microseconds kLongWait{700};
    constexpr milliseconds kRecently{30};
    constexpr milliseconds kLongestPause{100};
    constexpr int kPausePerWait = 16;
    if (wait < kLongWait) return;
    // One wait alone may be the start of the pool, or chance.
    const Clock::time_point now = Clock::now();
    const bool again = now - wait < until_ + kRecently;
    until_ = again ? now + std::min<Clock::duration>(kPausePerWait * wait, kLongestPause) : now;
  }

 private:
  Clock::time_point until_;
};

thread_local Crowding crowding;

void run_in_region(int threads, const std::function<void()>& work) {
  std::atomic<Clock::duration> longest_work{Clock::duration::zero()};
  const Clock::time_point start = Clock::now();
  run_on_threads(threads, [&] {
    const Clock::time_point arrival = Clock::now();
    work();
    const Clock::duration taken = Clock::now() - arrival;
    Clock::duration longest = longest_work;
    while (longest < taken && !longest_work.compare_exchange_weak(longest, taken)) {
    }
  });
  crowding.note_wait(Clock::now() - start - longest_work.load());
}

}  // namespace

void Team::keep_together(const std::function<void()>& work) const {
  // A region cannot grow, so a job that has less than all its threads for now opens one for each loop.
  const int size = job_->max_threads();
  if (width_ == 1 || Scheduler::instance().thread_share(*job_) < size || WorkerPool::led() != nullptr) return work();
  WorkerPool::gather(size, work);
}

void Team::run_parallel(Index count, const std::function<void(Index, int)>& body) const {
  std::atomic<Index> next_item{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  // OpenMP rebuilds its pool when the size of a region changes, so short loops use the same size as long ones.
  const auto share = [&] { return job_->claim_threads(job_->max_threads()); };
  WorkerPool* pool = WorkerPool::led();

  // Each job tries its threads at least once.
  if (const Clock::time_point start = Clock::now();
      pool == nullptr && job_->peak_threads() > 1 && crowding.is_felt(start)) {
    while (next_item < count && Clock::now() < start + Crowding::kShortLoop) {
      job_->throw_if_cancelled();
      body(next_item++, 0);
    }
  }
  // A long loop regroups whenever other jobs start or end, to keep to its share.
  while (next_item < count && !failed) {
    const int threads = share();
    std::atomic<int> next_worker{0};
    // Once one thread has left, all must, even if the share has changed back.
    std::atomic<bool> regroups{false};
    const auto keeps_share = [&] {
      if (share() != threads) regroups = true;
      return !regroups;
    };
    const auto work = [&] {
      const int worker = next_worker++;
      try {
        while (worker < width_ && !failed && keeps_share()) {
          const Index item = next_item++;
          if (item >= count) break;
          job_->throw_if_cancelled();
          body(item, worker);
        }
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    };
    if (pool != nullptr) {
      pool->offer(threads, std::cref(work));
    } else {
      run_in_region(threads, std::cref(work));
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace widemargin
