#include "core/scheduler.h"

#include <algorithm>
#include <cmath>
#include <system_error>
#include <thread>
#include <utility>

#include "core/buffer.h"

namespace widemargin {
namespace {

// Bounds the threads that a flood of predictions can start, while leaving room beside a full set of fits.
constexpr int kUrgentOversubscription = 2;

}  // namespace

Scheduler& Scheduler::instance() {
  // Never destroyed: jobs may still be running while the process exits.
  static auto* const scheduler = new Scheduler;
  return *scheduler;
}

Budget Scheduler::configured_budget() {
  const std::lock_guard lock(mutex_);
  return configured_;
}

void Scheduler::configure(Budget budget) {
  const std::lock_guard lock(mutex_);
  configured_ = budget;
}

double Scheduler::hold(double bytes) {
  const std::lock_guard lock(mutex_);
  return bytes_in_use_ += bytes;
}

bool Scheduler::try_lend(double bytes, double budget_bytes) {
  const std::lock_guard lock(mutex_);
  if (bytes_in_use_ + bytes > share::kLendable * budget_bytes) return false;
  bytes_in_use_ += bytes;
  return true;
}

void Scheduler::submit(Ticket ticket) {
  std::unique_lock lock(mutex_);
  ticket.bytes = std::ceil(ticket.bytes);  // Whole numbers add and subtract without drift.
  const auto is_urgent = [](const Ticket& other) { return other.urgent; };
  const auto place = ticket.urgent ? std::partition_point(waiting_.begin(), waiting_.end(), is_urgent) : waiting_.end();
  waiting_.insert(place, std::move(ticket));
  lock.unlock();
  start_waiting_jobs();
}

bool Scheduler::withdraw(const Job& job) {
  {
    const std::lock_guard lock(mutex_);
    const auto found = place_in_line(job);
    if (found == waiting_.end()) return false;
    waiting_.erase(found);
  }
  start_waiting_jobs();
  return true;
}

void Scheduler::hurry(const Job& job) {
  {
    const std::lock_guard lock(mutex_);
    const auto found = place_in_line(job);
    if (found == waiting_.end() || bytes_in_use_ + found->bytes > job.budget().bytes) return;
    if (running_ >= kUrgentOversubscription * job.budget().threads) return;
    found->urgent = true;
    std::rotate(waiting_.begin(), found, found + 1);
  }
  start_waiting_jobs();
}

std::deque<Ticket>::iterator Scheduler::place_in_line(const Job& job) {
  return std::find_if(waiting_.begin(), waiting_.end(), [&](const Ticket& ticket) { return ticket.job == &job; });
}

void Scheduler::account(int jobs, double bytes) {
  running_ += jobs;
  bytes_in_use_ += bytes;
}

std::optional<Ticket> Scheduler::admit_next() {
  const std::lock_guard lock(mutex_);
  if (waiting_.empty()) return std::nullopt;
  const Ticket& next = waiting_.front();
  const Budget& budget = next.job->budget();
  const bool has_room = next.urgent ? running_ < kUrgentOversubscription * budget.threads
                                    : running_ < budget.threads && bytes_in_use_ + next.bytes <= budget.bytes;
  // A lone job always starts, because the facade may be holding the rest of the memory until that job has ended.
  if (!has_room && running_ > 0) return std::nullopt;
  account(1, next.bytes);
  Ticket ticket = std::move(waiting_.front());
  waiting_.pop_front();
  return ticket;
}

void Scheduler::start_waiting_jobs() {
  while (std::optional<Ticket> ticket = admit_next()) start(std::move(*ticket));
}

void Scheduler::start(Ticket ticket) {
  if (std::unique_lock lock(mutex_); idle_threads_ > length(handed_over_)) {
    handed_over_.push_back(std::move(ticket));
    lock.unlock();
    return handed_.notify_one();
  }
  try {
    std::thread([this, next = std::optional(ticket)]() mutable {
      for (; next; next = await_ticket()) serve(std::move(*next), true);
    }).detach();
  } catch (const std::system_error&) {
    // The system has no thread to give. Blocking this one is better than losing the job.
    serve(std::move(ticket), false);
  }
}

// A thread that lingers counts as idle before its job's end is announced, so that it is there for the caller's next.
void Scheduler::serve(Ticket ticket, bool lingers) {
  ticket.run();
  {
    const std::lock_guard lock(mutex_);
    account(-1, -ticket.bytes);
    idle_threads_ += lingers ? 1 : 0;
  }
  ticket.announce_end();
  ticket = {};
  start_waiting_jobs();
}

// Each thread has an OpenMP pool of its own, and starting one can take longer than a small job does.
std::optional<Ticket> Scheduler::await_ticket() {
  constexpr std::chrono::milliseconds kLinger{250};
  std::unique_lock lock(mutex_);
  const bool has_ticket = handed_.wait_for(lock, kLinger, [&] { return !handed_over_.empty(); });
  --idle_threads_;
  if (!has_ticket) return std::nullopt;
  Ticket ticket = std::move(handed_over_.front());
  handed_over_.pop_front();
  return ticket;
}

MemoryLoan::~MemoryLoan() {
  if (bytes_ > 0) Scheduler::instance().hold(-bytes_);
}

bool MemoryLoan::try_add(double bytes, const Job& job) {
  const double whole = std::ceil(bytes);
  if (!Scheduler::instance().try_lend(whole, job.budget().bytes)) return false;
  bytes_ += whole;
  return true;
}

}  // namespace widemargin
