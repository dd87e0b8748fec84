# The development build, driven by scripts/build-native.mjs. binding.gyp builds the same sources with the same flags.
cmake_minimum_required(VERSION 3.15)
project(widemargin CXX)

set(WIDEMARGIN_LEVEL cpu CACHE STRING "baseline, avx2, avx512 or neon; cpu builds only the CPU probe")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

file(STRINGS native/sources.txt sources)
list(TRANSFORM sources PREPEND native/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS native/sources.txt)

find_package(OpenMP REQUIRED)
find_package(Threads REQUIRED)

if(MSVC)
  set(common_flags /EHsc /fp:precise)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
  if(CMAKE_JS_NODELIB_DEF)
    execute_process(COMMAND ${CMAKE_AR} /def:${CMAKE_JS_NODELIB_DEF} /out:${CMAKE_JS_NODELIB_TARGET} ${CMAKE_STATIC_LINKER_FLAGS})
  endif()
else()
  # Contraction is off so that scalar and vector code round alike. The tiles ask for fused operations by name.
  set(common_flags -ffp-contract=off -fno-math-errno -Wall -Wextra -Werror=switch)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl -mavx512bw)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC 12 raises these inside its own AVX-512 intrinsics.
    list(APPEND flags_avx512 -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
endif()

function(add_addon name)
  add_library(${name} SHARED ${ARGN} ${CMAKE_JS_SRC})
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX .node)
  target_include_directories(${name} SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(${name} PRIVATE NAPI_VERSION=8)
  target_compile_options(${name} PRIVATE ${common_flags})
  target_link_libraries(${name} PRIVATE ${CMAKE_JS_LIB})
endfunction()

add_addon(widemargin-cpu native/binding/cpu_probe.cpp)

if(NOT WIDEMARGIN_LEVEL STREQUAL cpu)
  set(target widemargin-${WIDEMARGIN_LEVEL})
  add_addon(${target} ${sources})
  target_include_directories(${target} PRIVATE native)
  target_include_directories(${target} SYSTEM PRIVATE native/vendor/eigen)
  target_compile_definitions(${target} PRIVATE
    NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS EIGEN_DONT_PARALLELIZE EIGEN_FAST_MATH=0 EIGEN_MPL2_ONLY)
  target_compile_options(${target} PRIVATE ${flags_${WIDEMARGIN_LEVEL}})
  target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX Threads::Threads)
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # Our threads can outlive the worker thread that loaded the addon.
    target_link_options(${target} PRIVATE LINKER:-z,nodelete)
  endif()
endif()
