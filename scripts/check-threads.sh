#!/usr/bin/env bash
# Runs the scheduler, the worker pool and the parallel loops under ThreadSanitizer. The sanitizer cannot see the
# barriers inside an OpenMP runtime, so the core is built on plain threads here.
set -euo pipefail
cd "$(dirname "$0")/.."
mkdir -p .cache
c++ -std=c++17 -O1 -g -pthread -fsanitize=thread -Inative test/unit/native/threads.cpp native/core/*.cpp -o .cache/threads

# Older sanitizers cannot start in the address space of a recent kernel unless its layout is fixed.
fixed_layout=$(setarch -R true 2>/dev/null && echo 'setarch -R' || true)
TSAN_OPTIONS=halt_on_error=1 $fixed_layout .cache/threads
