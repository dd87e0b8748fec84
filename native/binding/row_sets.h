// Conversions that calls over a set of centres share.
#pragma once

#include <algorithm>

#include "binding/job_handle.h"
#include "lssvm/nystrom.h"

namespace widemargin {

// Also counts the memory that packing them takes.
inline RowSet read_row_set(const Napi::Value& value, JobPlan& plan) {
  const auto object = value.As<Napi::Object>();
  const RowSet set{plan.pins.kernel_data(object.Get("data")), plan.pins.span<const int>(object.Get("rows"))};
  plan.bytes += set.packed_bytes();
  return set;
}

inline RowBatch read_batch(const Napi::Value& value, Pins& pins) {
  const auto object = value.As<Napi::Object>();
  return {pins.matrix(object.Get("X")),
          pins.span<const int>(object.Get("rows")),
          pins.span<const double>(object.Get("weights")),
          pins.span<const double>(object.Get("targets")),
          pins.span<const double>(object.Get("codebook")),
          static_cast<Index>(number(object, "outputs"))};
}

inline Napi::Int32Array to_positions(Napi::Env env, const std::vector<int>& positions) {
  auto array = Napi::Int32Array::New(env, positions.size());
  std::copy(positions.begin(), positions.end(), array.Data());
  return array;
}

inline double bytes_of(Index doubles) { return static_cast<double>(doubles) * sizeof(double); }

}  // namespace widemargin
