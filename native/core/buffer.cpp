#include "core/buffer.h"

#include <memory>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace widemargin {

// glibc keeps freed blocks of up to 32 MB in the arena of the job's thread. After many jobs, all the arenas together
// would hold several times the budget.
void release_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#if defined(__GLIBC__)
  // Smaller blocks are reused too often for fresh page faults to be worth it.
  constexpr std::size_t kLeastBytes = std::size_t{4} << 20U;
  constexpr std::size_t kLargestPage = std::size_t{64} << 10U;
  if (bytes >= kLeastBytes && std::align(kLargestPage, kLargestPage, memory, bytes) != nullptr) {
    madvise(memory, bytes / kLargestPage * kLargestPage, MADV_DONTNEED);
  }
#endif
}

}  // namespace widemargin
