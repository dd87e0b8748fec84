#include "core/job.h"

#include <algorithm>
#include <cmath>

#include "core/scheduler.h"

namespace widemargin {

Job::Job(const Budget& budget, int threads, double seconds_left)
    : seconds_allowed_(seconds_left),
      budget_(budget),
      max_threads_(threads > 0 ? std::min(threads, budget.threads) : budget.threads) {}

int Job::claim_threads(int wanted) {
  const int granted = std::min({wanted, max_threads_, Scheduler::instance().thread_share(*this)});
  if (granted > peak_threads_) peak_threads_ = granted;
  return granted;
}

bool Job::out_of_grace() const {
  constexpr double kLeastGraceSeconds = 0.1;
  constexpr double kGraceShare = 0.1;
  return seconds_running() >= seconds_allowed_ + std::max(kLeastGraceSeconds, kGraceShare * seconds_allowed_);
}

void Job::add_progress(double fraction, std::int64_t iterations) {
  progress_ += static_cast<std::int64_t>(fraction * kWholeProgress);
  iterations_ += iterations;
}

void Progress::reach(double fraction, std::int64_t iterations) {
  const double reached = fraction > fraction_ ? std::min(fraction, 1.0) : fraction_;
  job_.add_progress(share_ * (reached - fraction_), iterations - iterations_);
  fraction_ = reached;
  iterations_ = iterations;
}

void Progress::converge(double error, double tolerance, std::int64_t iterations) {
  constexpr double kMostBeforeTheEnd = 0.95;
  first_error_ = std::max(first_error_, error);
  const double fraction = error > tolerance ? std::log(first_error_ / error) / std::log(first_error_ / tolerance) : 1;
  reach(kMostBeforeTheEnd * fraction, iterations);
}

}  // namespace widemargin
