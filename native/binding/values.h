// Conversions between the facade's plain objects and the core's views. The facade has validated the contents.
#pragma once

#include <napi.h>

#include <optional>
#include <vector>

#include "core/outcome.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// A value that a Pins keeps alive.
struct Pinned {
  napi_ref reference;

  Napi::Value value(Napi::Env env) const;
};

// Makes views of typed arrays, and keeps the arrays alive for as long as it lives itself.
class Pins {
 public:
  // Undefined gives an empty span.
  template <typename T>
  Span<T> span(const Napi::Value& value) {
    using Element = std::remove_const_t<T>;
    if (value.IsUndefined()) return {};
    require_type<Element>(value);
    auto array = value.As<Napi::TypedArrayOf<Element>>();
    hold(value);
    return {array.Data(), static_cast<Index>(array.ElementLength())};
  }

  // A new Float64Array for a job to fill.
  Napi::Float64Array doubles(Napi::Env env, Index count, Span<double>& view);
  Matrix matrix(const Napi::Value& value);
  KernelData kernel_data(const Napi::Value& value);
  Pinned hold(const Napi::Value& value) { return {references_.emplace_back(Napi::Persistent(value))}; }

 private:
  template <typename Element>
  static void require_type(const Napi::Value& value) {
    const napi_typedarray_type expected = std::is_same_v<Element, double>  ? napi_float64_array
                                          : std::is_same_v<Element, float> ? napi_float32_array
                                                                           : napi_int32_array;
    if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != expected) {
      throw Napi::TypeError::New(value.Env(), "The native core was given an array of the wrong type.");
    }
  }

  std::vector<Napi::Reference<Napi::Value>> references_;
};

double number(const Napi::Value& object, const char* name);
std::optional<double> optional_number(const Napi::Value& object, const char* name);
// The position of a string property among `choices`.
int choice(const Napi::Value& object, const char* name, std::initializer_list<const char*> choices);
Kernel read_kernel(const Napi::Value& kernel);
Precision read_precision(const Napi::Value& settings);
std::optional<std::int64_t> read_max_iterations(const Napi::Value& settings);

Napi::Float64Array to_array(Napi::Env env, Span<const double> values);
Napi::Object to_object(Napi::Env env, const Outcome& outcome);
// Rethrows the exception being handled as a JavaScript error with a `code`.
[[noreturn]] void rethrow_to_javascript(Napi::Env env);

}  // namespace widemargin
