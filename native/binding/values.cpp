#include "binding/values.h"

#include <algorithm>
#include <array>
#include <new>
#include <string>

#include "core/errors.h"

namespace widemargin {
namespace {

[[noreturn]] void throw_with_code(Napi::Env env, const char* code, const char* message, double bytes = 0) {
  Napi::Error error = Napi::Error::New(env, message);
  error.Set("code", code);
  if (bytes > 0) error.Set("bytes", bytes);
  throw error;  // NOLINT(misc-throw-by-value-catch-by-reference)
}

// It goes through the constructor, which throws where Node-API's own allocation would end the process.
template <typename T>
Napi::Value to_typed_array(Napi::Env env, const char* type, Span<const T> values) {
  Napi::Value array;
  try {
    array = env.Global().Get(type).As<Napi::Function>().New({to_value(env, values.size())});
  } catch (const Napi::Error&) {
    throw std::bad_alloc();
  }
  std::copy(values.begin(), values.end(), array.As<Napi::TypedArrayOf<T>>().Data());
  return array;
}

}  // namespace

Napi::Value to_value(Napi::Env env, Span<const double> values) { return to_typed_array(env, "Float64Array", values); }

Napi::Value to_value(Napi::Env env, const std::vector<int>& positions) {
  return to_typed_array<int>(env, "Int32Array", positions);
}

Napi::Object to_value(Napi::Env env, const Outcome& outcome) {
  constexpr std::array kStopReasons{"converged", "max-iterations", "time-limit", "stalled"};
  Napi::Object object = Napi::Object::New(env);
  object.Set("stopReason", kStopReasons.at(static_cast<std::size_t>(outcome.stop_reason)));
  object.Set("iterations", static_cast<double>(outcome.iterations));
  if (outcome.objective) object.Set("objective", *outcome.objective);
  if (outcome.kkt_violation) object.Set("kktViolation", *outcome.kkt_violation);
  if (outcome.duality_gap) object.Set("dualityGap", *outcome.duality_gap);
  object.Set("precision", outcome.precision == Precision::kSingle ? "single" : "double");
  return object;
}

void rethrow_to_javascript(Napi::Env env) {
  try {
    throw;
  } catch (const Napi::Error&) {
    throw;
  } catch (const Error& error) {
    throw_with_code(env, error.code(), error.what());
  } catch (const OverBudget& refusal) {
    throw_with_code(env, "MEMORY_BUDGET", "", refusal.bytes);
  } catch (const std::bad_alloc&) {
    throw_with_code(env, "OUT_OF_MEMORY",
                    "The system ran out of memory. Lower the budget with configure({ memoryMB }).");
  } catch (const std::exception& error) {
    throw_with_code(env, "INTERNAL", error.what());
  }
}

}  // namespace widemargin
