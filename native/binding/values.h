// Turns the core's results and failures into JavaScript values.
#pragma once

#include <napi.h>

#include <string>

#include "core/buffer.h"
#include "core/outcome.h"

namespace widemargin {

// The refusal of a job that could never fit in its budget. The facade puts it into words.
struct OverBudget : std::exception {
  explicit OverBudget(double needed) : bytes(needed) {}
  double bytes;
};

Napi::Value to_value(Napi::Env env, Span<const double> values);
Napi::Value to_value(Napi::Env env, const std::vector<int>& positions);
Napi::Object to_value(Napi::Env env, const Outcome& outcome);
inline Napi::Value to_value(Napi::Env env, bool flag) { return Napi::Boolean::New(env, flag); }
inline Napi::Value to_value(Napi::Env env, Index count) { return Napi::Number::New(env, static_cast<double>(count)); }

// A list of convert(item) for each of the items.
template <typename Items, typename Convert>
Napi::Array to_list(Napi::Env env, const Items& items, const Convert& convert) {
  Napi::Array list = Napi::Array::New(env, items.size());
  for (std::uint32_t k = 0; k < items.size(); ++k) {
    const Napi::HandleScope scope(env);
    list.Set(k, convert(items[k]));
  }
  return list;
}

// Rethrows the exception being handled as a JavaScript error with a `code`.
[[noreturn]] void rethrow_to_javascript(Napi::Env env);

}  // namespace widemargin
