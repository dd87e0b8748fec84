// Shares the threads and memory of the process between its jobs, and keeps the one account of the memory in use. Each
// job is judged by the budget that it began under.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "core/job.h"

namespace widemargin {

// Neither callback may throw.
struct Ticket {
  const Job* job = nullptr;
  // Memory that the job cannot do without. It waits in line until that much is free.
  double bytes = 0;
  // Predictions are short and someone is waiting for them, so they do not queue behind fits.
  bool urgent = false;
  std::function<void()> run;
  // Called once the job's share has been given back.
  std::function<void()> announce_end;
};

class Scheduler {
 public:
  static Scheduler& instance();

  // The budget for work that has yet to begin. It is kept here so that all worker threads of Node.js see the same one.
  Budget configured_budget();
  void configure(Budget budget);

  // Counts memory that no ticket covers, or with a negative number stops counting it. Returns all the memory in use.
  double hold(double bytes);
  // Counts the memory only if the budget has that much to lend.
  bool try_lend(double bytes, double budget_bytes);

  // Runs the ticket on a thread of our own, in its turn.
  void submit(Ticket ticket);
  // Takes a job out of the line. Returns false if it has already started.
  bool withdraw(const Job& job);
  // Lets a waiting job go ahead of other fits, if its memory is free. For one whose time is up, and so will be brief.
  void hurry(const Job& job);
  void start_waiting_jobs();

  int running_jobs() const { return running_.load(std::memory_order_relaxed); }
  int thread_share(const Job& job) const { return std::max(1, job.budget().threads / std::max(1, running_jobs())); }

 private:
  std::deque<Ticket>::iterator place_in_line(const Job& job);
  void account(int jobs, double bytes);
  std::optional<Ticket> admit_next();
  void start(Ticket ticket);
  void serve(Ticket ticket, bool lingers);
  std::optional<Ticket> await_ticket();

  std::mutex mutex_;
  Budget configured_;
  std::deque<Ticket> waiting_;
  // Admitted, and not yet taken by one of the idle threads.
  std::deque<Ticket> handed_over_;
  std::condition_variable handed_;
  int idle_threads_ = 0;
  std::atomic<int> running_{0};
  double bytes_in_use_ = 0;
};

// Memory beyond a job's ticket, lent while the budget has room. It may buy speed, but must not change a result.
class MemoryLoan {
 public:
  MemoryLoan() = default;
  MemoryLoan(const MemoryLoan&) = delete;
  MemoryLoan& operator=(const MemoryLoan&) = delete;
  ~MemoryLoan();

  bool try_add(double bytes, const Job& job);

 private:
  double bytes_ = 0;
};

}  // namespace widemargin
