// The threads and memory that the jobs of a process share, and every share of that memory which the core may take.
#pragma once

namespace widemargin {

constexpr double kBytesPerMB = 1024.0 * 1024.0;

struct Budget {
  int threads = 0;
  double bytes = 0;
};

// The facade's own shares are in src/backend/memory.ts.
namespace share {

// Caches borrow only while less than this is in use. The rest is kept for jobs that have yet to arrive.
constexpr double kLendable = 0.75;
// Kernel rows are cached only if the rows of the free variables are likely to fit in this.
constexpr double kRowCache = 1.0 / 2;
// The basis of an active-set solver that was asked for by name, and of one that takes over from SMO.
constexpr double kActiveSet = 0.4;
constexpr double kHandOver = 1.0 / 8;
// The packed rows and kernel values that pairs of classes have in common.
constexpr double kRowGroups = 1.0 / 6;
// The kernel matrix of an SMO block of the usual size, and of one that has grown to hold all free variables.
constexpr double kUsualBlock = 1.0 / 8;
constexpr double kLargeBlock = 1.0 / 32;

}  // namespace share
}  // namespace widemargin
