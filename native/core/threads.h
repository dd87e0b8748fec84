// Runs one piece of work on several threads at once. This is the only file that knows the threading runtime.
#pragma once

#include <functional>

namespace widemargin {

// Calls `work` on this thread and on up to `count - 1` others, and waits for all of them. Where the system refuses a
// thread, fewer take part. `work` must not throw.
void run_on_threads(int count, const std::function<void()>& work);

}  // namespace widemargin
