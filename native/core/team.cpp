#include "core/team.h"

#include <atomic>
#include <exception>

namespace widemargin {

void Team::run_parallel(Index count, const std::function<void(Index, int)>& body) const {
  std::atomic<Index> next_item{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  // OpenMP rebuilds its pool when the size of a region changes, so short loops use the same size as long ones.
  const auto share = [&] { return job_->claim_threads(job_->max_threads()); };

  // A long loop regroups whenever other jobs start or end, to keep to its share.
  while (next_item < count && !failed) {
    const int threads = share();
    std::atomic<int> next_worker{0};
#pragma omp parallel num_threads(threads)
    {
      const int worker = next_worker++;
      try {
        while (worker < width_ && !failed && share() == threads) {
          const Index item = next_item++;
          if (item >= count) break;
          job_->throw_if_cancelled();
          body(item, worker);
        }
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace widemargin
