#!/usr/bin/env bash
# Runs the native backend's tests under AddressSanitizer and UndefinedBehaviorSanitizer.
set -euo pipefail
source "$(dirname "$0")/stage.sh"
WIDEMARGIN_SIMD="$(cd "$(dirname "$0")/.." && npx tsx -e 'import("./src/index.ts").then((m) => console.log(m.backendInfo().simd))')"
export WIDEMARGIN_SIMD
stage sanitized

sanitizers='-fsanitize=address,undefined -fno-sanitize-recover=all'
CXXFLAGS="$sanitizers" LDFLAGS="$sanitizers" npm_config_cmake_CMAKE_CXX_FLAGS_RELEASE='-O1 -g1' npm run --silent build:all

# The sanitizer must load first, and must find the C++ runtime there to follow exceptions. Node.js does not free
# everything at exit, so leaks are left to the soak test.
runtimes="$(c++ -print-file-name=libasan.so) $(c++ -print-file-name=libstdc++.so)"
TEST_NODE="env LD_PRELOAD='$runtimes' ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 $(command -v node)" \
  npx vitest run --testNamePattern '^(?!.*\bon js\b)' test/contract test/parity test/property \
  test/unit/{backend/native/{scheduler,binding},selection/fitting,online,compress,io/table} \
  test/unit/estimators/{sparse-,low-rank,dual/large-problems} "$@"
