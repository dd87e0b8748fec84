// Filling a large fresh block costs a page fault every 4 KiB, unless the system is asked for larger pages.
#pragma once

#include <memory>

#include "core/buffer.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace widemargin {

// Only a hint, and harmless where it is refused.
inline void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] Index bytes) {
#if defined(MADV_HUGEPAGE)
  constexpr std::size_t kHugePage = std::size_t{2} << 20U;
  auto space = static_cast<std::size_t>(bytes);
  if (std::align(kHugePage, kHugePage, memory, space) != nullptr) {
    madvise(memory, space / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace widemargin
