#include "binding/values.h"

#include <algorithm>
#include <array>
#include <new>
#include <string>

#include "core/errors.h"

namespace widemargin {
namespace {

Napi::Value property(const Napi::Value& object, const char* name) { return object.As<Napi::Object>().Get(name); }

[[noreturn]] void throw_with_code(Napi::Env env, const char* code, const char* message) {
  Napi::Error error = Napi::Error::New(env, message);
  error.Set("code", code);
  throw error;  // NOLINT(misc-throw-by-value-catch-by-reference)
}

}  // namespace

Napi::Value Pinned::value(Napi::Env env) const {
  napi_value held = nullptr;
  napi_get_reference_value(env, reference, &held);
  return {env, held};
}

// Through the constructor, which throws where Node-API's own allocation would end the process.
Napi::Float64Array Pins::doubles(Napi::Env env, Index count, Span<double>& view) {
  const Napi::Value size = Napi::Number::New(env, static_cast<double>(count));
  Napi::Value array;
  try {
    array = env.Global().Get("Float64Array").As<Napi::Function>().New({size});
  } catch (const Napi::Error&) {
    throw std::bad_alloc();
  }
  view = span<double>(array);
  return array.As<Napi::Float64Array>();
}

Matrix Pins::matrix(const Napi::Value& value) {
  Matrix view;
  view.rows = static_cast<Index>(number(value, "rows"));
  view.columns = static_cast<Index>(number(value, "columns"));
  const Napi::Value data = property(value, "data");
  if (data.As<Napi::TypedArray>().TypedArrayType() == napi_float32_array) {
    view.singles = span<const float>(data).data();
  } else {
    view.doubles = span<const double>(data).data();
  }
  view.indices = span<const int>(property(value, "indices")).data();
  view.row_starts = span<const int>(property(value, "indptr")).data();
  return view;
}

KernelData Pins::kernel_data(const Napi::Value& value) {
  KernelData data;
  data.rows = matrix(property(value, "rows"));
  data.kernel = read_kernel(property(value, "kernel"));
  const Napi::Value scaling = property(value, "scaling");
  if (!scaling.IsUndefined()) {
    data.scaling = {span<const int>(property(scaling, "columns")), span<const double>(property(scaling, "shift")),
                    span<const double>(property(scaling, "factor"))};
  }
  return data;
}

double number(const Napi::Value& object, const char* name) {
  return property(object, name).As<Napi::Number>().DoubleValue();
}

std::optional<double> optional_number(const Napi::Value& object, const char* name) {
  if (property(object, name).IsUndefined()) return std::nullopt;
  return number(object, name);
}

int choice(const Napi::Value& object, const char* name, std::initializer_list<const char*> choices) {
  const std::string given = property(object, name).As<Napi::String>();
  int position = 0;
  for (const char* candidate : choices) {
    if (given == candidate) return position;
    ++position;
  }
  throw Error("INTERNAL", "The native core does not know the " + std::string(name) + " " + given + ".");
}

Kernel read_kernel(const Napi::Value& kernel) {
  const int name = choice(kernel, "name", {"rbf", "linear", "poly", "sigmoid", "laplacian", "precomputed"});
  const int degree = static_cast<int>(std::min(number(kernel, "degree"), 2147483647.0));
  return {static_cast<KernelName>(name), number(kernel, "gamma"), degree, number(kernel, "coef0")};
}

Precision read_precision(const Napi::Value& settings) {
  return static_cast<Precision>(choice(settings, "precision", {"auto", "single", "double"}));
}

std::optional<std::int64_t> read_max_iterations(const Napi::Value& settings) {
  const std::optional<double> most = optional_number(settings, "maxIterations");
  if (!most) return std::nullopt;
  return static_cast<std::int64_t>(*most);
}

Napi::Float64Array to_array(Napi::Env env, Span<const double> values) {
  Span<double> copy;
  const Napi::Float64Array array = Pins().doubles(env, values.size(), copy);
  std::copy(values.begin(), values.end(), copy.begin());
  return array;
}

Napi::Object to_object(Napi::Env env, const Outcome& outcome) {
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
  } catch (const std::bad_alloc&) {
    throw_with_code(env, "OUT_OF_MEMORY",
                    "The system ran out of memory. Lower the budget with configure({ memoryMB }).");
  } catch (const std::exception& error) {
    throw_with_code(env, "INTERNAL", error.what());
  }
}

}  // namespace widemargin
