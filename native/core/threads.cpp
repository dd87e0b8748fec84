#include "core/threads.h"

#include <chrono>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#if defined(__linux__)
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace widemargin {
namespace {

// Starts as many of `count` threads as the system grants. Each is given its number.
std::vector<std::thread> start_threads(int count, const std::function<void(int)>& body) {
  std::vector<std::thread> threads;
  try {
    threads.reserve(count);
    for (int number = 0; number < count; ++number) threads.emplace_back(body, number);
  } catch (const std::exception&) {
    return threads;
  }
  return threads;
}

}  // namespace

#if defined(_OPENMP)

namespace {

#if defined(__linux__)
long own_thread_id() { return syscall(SYS_gettid); }

// A thread that has been joined still counts against the limit on processes, until the kernel has let go of it.
void await_removal(long id) {
  const auto patience = std::chrono::steady_clock::now() + std::chrono::milliseconds(20);
  while (syscall(SYS_tgkill, getpid(), id, 0) == 0 && std::chrono::steady_clock::now() < patience) {
    std::this_thread::yield();
  }
}
#else
long own_thread_id() { return 0; }
void await_removal(long /*id*/) {}
#endif

// How many of `wanted` further threads can exist at the same time.
int count_available_threads(int wanted) {
  std::vector<long> ids(wanted);
  std::mutex gate;
  std::unique_lock closed(gate);
  std::vector<std::thread> threads = start_threads(wanted, [&](int number) {
    ids[number] = own_thread_id();
    const std::lock_guard passing(gate);
  });
  closed.unlock();
  for (std::size_t number = 0; number < threads.size(); ++number) {
    threads[number].join();
    await_removal(ids[number]);
  }
  return static_cast<int>(threads.size());
}

// OpenMP keeps a pool for each thread that opens regions, with as many threads as the last region had.
struct Pool {
  int size = 1;
  bool was_refused = false;
  bool in_use = false;
};

thread_local Pool pool;

}  // namespace

// An OpenMP runtime ends the process if it cannot start a thread. So before a pool grows, the threads are tried out,
// and no other pool may take their place until the region has started.
void run_on_threads(int count, const std::function<void()>& work) {
  static std::mutex growth;
  if (pool.in_use) return work();
  std::unique_lock growing(growth, std::defer_lock);
  int size = count;
  if (count > pool.size) {
    growing.lock();
    size = pool.size + (pool.was_refused ? 0 : count_available_threads(count - pool.size));
    pool.was_refused = size < count;
  }
  if (size > 1) pool.size = size;
  pool.in_use = true;
#pragma omp parallel num_threads(size)
  {
#pragma omp master
    if (growing) growing.unlock();
    work();
  }
  pool.in_use = false;
}

#else

void run_on_threads(int count, const std::function<void()>& work) {
  std::vector<std::thread> threads = start_threads(count - 1, [&](int /*number*/) { work(); });
  work();
  for (std::thread& thread : threads) thread.join();
}

#endif

}  // namespace widemargin
