// A separate, baseline addon that lists the instruction levels this CPU and system can run, best first.
#include <node_api.h>

#include <cstdint>
#include <vector>

#if defined(_M_X64)
#include <intrin.h>
#endif

namespace {

#if defined(__x86_64__)

bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool has_avx512() {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
}

#elif defined(_M_X64)

bool has_bits(int leaf, int index, unsigned bits) {
  int registers[4];
  __cpuidex(registers, leaf, 0);
  return (static_cast<unsigned>(registers[index]) & bits) == bits;
}
// FMA, OSXSAVE and AVX; the system saves the YMM registers; AVX2.
bool has_avx2() { return has_bits(1, 2, 0x18001000U) && (_xgetbv(0) & 0x6U) == 0x6U && has_bits(7, 1, 0x20U); }
// The system saves the ZMM registers; F, DQ, BW and VL.
bool has_avx512() { return (_xgetbv(0) & 0xE6U) == 0xE6U && has_bits(7, 1, 0xC0030000U); }

#endif

std::vector<const char*> runnable_levels() {
#if defined(__x86_64__) || defined(_M_X64)
  if (!has_avx2()) return {"baseline"};
  if (!has_avx512()) return {"avx2", "baseline"};
  return {"avx512", "avx2", "baseline"};
#else
  return {"neon"};
#endif
}

}  // namespace

NAPI_MODULE_INIT() {
  napi_value levels = nullptr;
  napi_create_array(env, &levels);
  std::uint32_t count = 0;
  for (const char* level : runnable_levels()) {
    napi_value name = nullptr;
    napi_create_string_utf8(env, level, NAPI_AUTO_LENGTH, &name);
    napi_set_element(env, levels, count++, name);
  }
  napi_set_named_property(env, exports, "levels", levels);
  return exports;
}
