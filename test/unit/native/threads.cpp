// Drives the scheduler, the worker pool and the parallel loops from several threads at once, for ThreadSanitizer.
#include <atomic>
#include <cmath>
#include <condition_variable>
#include <cstdio>
#include <memory>
#include <mutex>
#include <numeric>
#include <thread>
#include <vector>

#include "core/scheduler.h"
#include "core/team.h"

namespace widemargin {
namespace {

constexpr Budget kBudget{4, 1000};
constexpr int kCallers = 3;
constexpr int kJobsPerCaller = 60;
constexpr int kLoops = 20;
constexpr Index kItems = 64;

std::atomic<int> wrong_answers{0};
std::atomic<int> finished{0};
std::atomic<int> cancelled{0};

// Each loop reads what the last one wrote, in plain memory, so a missing barrier between loops is a data race.
void run_loops(const Team& team) {
  MemoryLoan loan;
  loan.try_add(kBudget.bytes / 8, team.job());
  std::vector<Index> values(kItems);
  std::vector<Index> next(kItems);
  std::vector<Index> items_by_worker(team.width());
  for (int loop = 0; loop < kLoops; ++loop) {
    team.for_each(kItems, [&](Index item, int worker) {
      next[item] = values[(item + 1) % kItems] + 1;
      ++items_by_worker[worker];
      team.job().add_progress(1.0 / (kLoops * kItems), 1);
    });
    values.swap(next);
  }
  const auto total = [](const std::vector<Index>& list) { return std::accumulate(list.begin(), list.end(), Index{0}); };
  if (total(values) != kLoops * kItems || total(items_by_worker) != kLoops * kItems) ++wrong_answers;
}

struct Ending {
  std::mutex mutex;
  std::condition_variable changed;
  bool has_come = false;
};

// The job's number decides whether it keeps a pool, goes first, and is hurried or cancelled.
void run_job(int number) {
  Scheduler& scheduler = Scheduler::instance();
  const auto job = std::make_shared<Job>(kBudget, 0, HUGE_VAL);
  const auto ending = std::make_shared<Ending>();
  const auto run = [=] {
    try {
      const Team team(*job);
      number % 2 == 0 ? team.keep_together([&] { run_loops(team); }) : run_loops(team);
      ++finished;
    } catch (const Error&) {
      ++cancelled;
    }
  };
  const auto announce = [=] {
    const std::lock_guard lock(ending->mutex);
    ending->has_come = true;
    ending->changed.notify_all();
  };
  scheduler.hold(kBudget.bytes / 10);
  scheduler.submit({job.get(), kBudget.bytes / (1 + number % 4), number % 7 == 0, run, announce});
  if (number % 3 == 0) scheduler.hurry(*job);
  scheduler.hold(-kBudget.bytes / 10);
  if (number % 5 == 0) {
    job->cancel();
    if (scheduler.withdraw(*job)) return void(++cancelled);
  }
  std::unique_lock lock(ending->mutex);
  ending->changed.wait(lock, [&] { return ending->has_come; });
}

}  // namespace
}  // namespace widemargin

int main() {
  using namespace widemargin;
  std::vector<std::thread> callers;
  for (int caller = 0; caller < kCallers; ++caller) {
    callers.emplace_back([] {
      for (int number = 0; number < kJobsPerCaller; ++number) run_job(number);
    });
  }
  for (std::thread& caller : callers) caller.join();
  // A job that is alone has all the threads, and so is sure to keep a pool.
  for (int number = 0; number < kJobsPerCaller; number += 2) run_job(number);
  const double left = Scheduler::instance().hold(0);
  std::printf("%d jobs finished, %d were cancelled, %d were wrong, and %g bytes are still on account.\n",
              finished.load(), cancelled.load(), wrong_answers.load(), left);
  return wrong_answers == 0 && left == 0 && finished + cancelled == kCallers * kJobsPerCaller + kJobsPerCaller / 2 ? 0
                                                                                                                   : 1;
}
